"""Spectral graphs with hidden variables (Maanan, 2018, chapter 4)."""
