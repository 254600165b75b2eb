"""Samples in, samples out. Nothing here does I/O or reads a clock."""
