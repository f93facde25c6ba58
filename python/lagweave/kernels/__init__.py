"""The C++ kernels that are useful on their own. Each checks its arguments."""

from lagweave.kernels._blankets import markov_blankets

__all__ = ["markov_blankets"]
