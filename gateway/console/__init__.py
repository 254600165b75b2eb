"""The watch officer's console: one page that uses only the public API."""
