"""The linear process that every estimator yields, and what follows from it."""
