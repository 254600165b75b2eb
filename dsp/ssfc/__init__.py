"""Sequential single-frequency selective calling, ITU-R M.257-3 Annex 1."""
