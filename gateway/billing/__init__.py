"""Tariffs, rating and statements."""
