"""Figures, from plain arrays and tables. matplotlib is imported on first use."""
