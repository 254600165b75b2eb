"""One radio as hardware: audio links, keying lines and rigs. Nothing here knows of calls."""
