"""Causal VAR by block LDL and covariance selection (Bolla and others, 2023)."""
