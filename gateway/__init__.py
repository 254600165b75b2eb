"""The coast station."""
