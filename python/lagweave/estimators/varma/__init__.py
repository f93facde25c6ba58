"""Causal and invertible VARMA (Roy, McElroy and Linton, 2019)."""
