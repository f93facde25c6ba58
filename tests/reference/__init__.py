"""Slow, obvious twins of the kernels, in NumPy."""
