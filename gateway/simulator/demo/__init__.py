"""The demonstration: the real station, with ships and a telephone exchange on loopback."""
