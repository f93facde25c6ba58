"""P-values, and which of a dense model's coefficients count as edges."""

import numpy as np

from lagweave._support.arrays import Bools, Floats

EDGE_FDR = 0.05
SIGNIFICANCE_NOTE = f"Lagged edges are those significant at a {EDGE_FDR:.0%} false discovery rate."


def normal_pvalues(estimates: Floats, errors: Floats) -> Floats:
    from scipy.special import ndtr

    return 2 * ndtr(-np.abs(estimates / errors))


def f_pvalues(statistics: Floats, tested: int, residual_df: int) -> Floats:
    from scipy.special import fdtrc

    return fdtrc(tested, residual_df, statistics)


def adjust_pvalues(pvalues: Floats, correction: str | None, n_tests: int | None = None) -> Floats:
    """By Bonferroni's rule, or for "fdr" the step-up rule of Benjamini and Hochberg.

    With `n_tests`, the tests beyond those given are taken to have the p-value 1.
    """
    count = len(pvalues) if n_tests is None else n_tests
    if correction != "fdr":
        return pvalues if correction is None else np.minimum(1, count * pvalues)
    descending, adjusted = np.argsort(-pvalues), np.empty_like(pvalues)
    ranks = np.arange(len(pvalues), 0, -1)
    adjusted[descending] = np.minimum.accumulate(pvalues[descending] * count / ranks)
    return np.minimum(1, adjusted)


def significant(pvalues: Floats) -> Bools:
    return adjust_pvalues(pvalues.ravel(), "fdr").reshape(pvalues.shape) <= EDGE_FDR
