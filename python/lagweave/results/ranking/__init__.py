"""Scores for every pair of series, whether or not a fit chose it as an edge."""
