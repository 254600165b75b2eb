"""Spreadsheets: imports as people save them, and exports that are safe to open."""
