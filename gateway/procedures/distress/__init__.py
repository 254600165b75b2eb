"""Distress (ITU-R M.541): incidents, their alarm, and what an operator does about them."""
