"""Conditional-independence graphs from the inverse spectrum (Maanan, 2018, chapter 3)."""
