"""Bayesian graphical VAR (Ahelegbey, Billio and Casarin, 2016)."""
