"""Remote control of frequency, mode and keying: one module for each protocol."""
