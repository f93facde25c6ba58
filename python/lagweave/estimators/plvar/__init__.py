"""Sparse VAR by fractional marginal pseudo-likelihood (Suotsalo, Xu, Corander and Pensar, 2021)."""
