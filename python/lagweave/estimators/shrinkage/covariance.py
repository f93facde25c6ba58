"""A noise covariance that is positive definite at any width."""

from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Floats
from lagweave.data.sample import EXPLAINED, Sample
from lagweave.estimators.shrinkage.design import Design, windows_and_terms


class ResidualMoments(NamedTuple):
    n_rows: int
    covariance: Floats  # (d, d)
    weighted_variances: Floats  # (d,), with the design's weights and ranges


def residual_moments(
    sample: Sample, design: Design, lags: Floats, trend: Floats
) -> ResidualMoments:
    """In standard units. `lags` is (d, order * d), and `trend` (terms, d)."""
    n, d = len(design.weights), sample.n_series

    def residuals(windows: Floats, terms: Floats) -> Floats:
        return windows[:, 0] - windows.reshape(len(windows), -1)[:, d:] @ lags.T - terms @ trend

    products, weighted = np.zeros((d, d)), np.zeros(d)
    for numbers, windows, terms in windows_and_terms(sample, design.order, design.order):
        errors = residuals(windows, terms)
        products += errors.T @ errors
        if (windows < design.lowest).any() or (windows > design.highest).any():
            errors = residuals(windows.clip(design.lowest, design.highest), terms)
        weighted += design.weights[numbers] @ np.square(errors)
    return ResidualMoments(n, products / n, weighted / n)


def shrunk_covariance(moments: ResidualMoments, posterior_variances: Floats) -> Floats:
    """The residuals' correlations are shrunk towards 0, as in Schäfer and Strimmer (2005).

    The intensity is the share of their sum of squares that is sampling noise, taken as
    `(1 - r^2)^2 / n` for each. It is at least `1 / n`, which keeps identities invertible.
    """
    n, variances = moments.n_rows, np.maximum(moments.covariance.diagonal(), EXPLAINED**2)
    correlations = moments.covariance / np.sqrt(np.outer(variances, variances))
    np.fill_diagonal(correlations, 0)
    squares = np.square(correlations)
    noise = (np.square(1 - squares).sum() - len(squares)) / n
    correlations *= 1 - np.clip(noise / max(squares.sum(), EXPLAINED), 1 / n, 1)
    np.fill_diagonal(correlations, 1)
    # Residuals understate the noise. The posterior says by how much, for the weighted rows.
    understatement = posterior_variances / np.maximum(moments.weighted_variances, EXPLAINED**2)
    deviations = np.sqrt(variances * understatement)
    return correlations * np.outer(deviations, deviations)
