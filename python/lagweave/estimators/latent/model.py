"""Observed series y and hidden ones x, by their joint inverse spectrum.

The block for x is fixed at the identity. This loses nothing, because x is defined only up to a
linear filter. Then `x_t = -sum_k mixed[order + k] y_{t-k} + white noise`, for k from -order to
order.
"""

from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Floats, block_toeplitz, join_lags, split_lags
from lagweave.estimators.shared.frequency.polynomials import misfit
from lagweave.kernels._spectral import Solution, SpectralFactor, spectral_factor
from lagweave.process.model import Process


class LatentModel(NamedTuple):
    """The coefficients of the joint inverse spectrum, for y in standard units."""

    sparse: Floats  # (order + 1, d, d): the block of the observed series
    mixed: Floats  # (2 * order + 1, n_latent, d): the block between x and y, or the loadings
    log_det: float  # of the innovation covariance, which is the same with or without x
    slack: float  # how far the solver may have left the block for x above the identity

    @classmethod
    def of(cls, solution: Solution, d: int) -> "LatentModel":
        blocks = solution.sparse
        mixed = np.concatenate([blocks[:0:-1, :d, d:].transpose(0, 2, 1), blocks[:, d:, :d]])
        log_det = -np.linalg.slogdet(solution.first_row[:, : blocks.shape[1]])[1]
        hidden = blocks[:, d:, d:].copy()
        hidden[0] -= np.eye(hidden.shape[1])
        return cls(blocks[:, :d, :d], mixed, float(log_det), 2 * float(np.abs(hidden).sum()))

    @property
    def n_latent(self) -> int:
        return self.mixed.shape[1]

    def observed(self) -> Floats:
        """The inverse spectrum of y alone, `sparse - mixed^H mixed`, of twice the order."""
        if not self.n_latent:
            return self.sparse
        count, rank, d = self.mixed.shape
        rows = self.mixed.reshape(-1, d)
        blocks = -np.array([rows[: (count - k) * rank].T @ rows[k * rank :] for k in range(count)])
        blocks[: len(self.sparse)] += self.sparse
        return blocks

    def process(self) -> SpectralFactor:
        """The VAR of y alone.

        Dividing `mixed^H mixed` by 1 + slack keeps the inverse spectrum positive definite in spite
        of the solver's error.
        """
        return spectral_factor(self._replace(mixed=self.mixed / np.sqrt(1 + self.slack)).observed())

    def loadings(self) -> Floats:
        """(d, n_latent): principal axes of the covariance that x accounts for.

        That covariance is var(y) - var(y | x), where y given x has the inverse spectrum `sparse`.
        Neither term depends on how x is filtered.
        """
        total, given = (
            Process(*factor).autocovariance(0)[0]
            for factor in (self.process(), spectral_factor(self.sparse))
        )
        sizes, axes = np.linalg.eigh(total - given)
        loadings = (axes * np.sqrt(np.abs(sizes)))[:, ::-1][:, : self.n_latent]
        return loadings * np.where(loadings.sum(axis=0) < 0, -1, 1)

    def autocovariances(self) -> Floats:
        """(order + 1, d, d), of y under this model."""
        return Process(*self.process()).autocovariance(len(self.sparse) - 1)

    def misfit_within_order(self, autocovariances: Floats) -> float:
        """The misfit of the VAR of `order` lags that has this model's autocovariances.

        Hidden series do two things for the fit: they explain links, and they give y twice the lags.
        This measure credits the first alone.
        """
        d = self.sparse.shape[1]
        first_row = np.linalg.inv(block_toeplitz(self.autocovariances()))[:d]
        sigma = np.linalg.inv(first_row[:, :d])
        return misfit(split_lags(-sigma @ first_row[:, d:]), sigma, autocovariances)

    def misfit(self, autocovariances: Floats) -> float:
        """Whittle's likelihood of y, on the scale of `log det sigma`."""
        blocks = self.observed()
        fitted = 2 * np.vdot(blocks, autocovariances[: len(blocks)]) - np.vdot(
            blocks[0], autocovariances[0]
        )
        return float(fitted + self.log_det - blocks.shape[1])


class Expectation:
    """The E step: the autocovariances of (y, x) given the data."""

    def __init__(self, autocovariances: Floats, order: int) -> None:
        # Lags up to 3 * order keep the completed Toeplitz matrix positive definite.
        two_sided = np.concatenate(
            [autocovariances[3 * order : 0 : -1].transpose(0, 2, 1), autocovariances]
        )
        lags, shifts = np.arange(-order, 2 * order + 1), np.arange(-order, order + 1)
        self._shifted = two_sided[3 * order + lags[:, None] - shifts]  # [i, k] is R[i - k]
        self._own, self._order = autocovariances[: order + 1], order

    def __call__(self, mixed: Floats) -> Floats:
        p, (count, rank, d) = self._order, mixed.shape
        side_by_side = join_lags(mixed)
        # cross[p + i] = E[x_t y_{t-i}'], for i from -p to 2 p
        cross = -side_by_side @ self._shifted.reshape(-1, count * d, d)
        joint = np.empty((p + 1, d + rank, d + rank))
        joint[:, :d, :d] = self._own
        joint[:, d:, :d] = cross[p:count]
        joint[:, :d, d:] = cross[p::-1].transpose(0, 2, 1)
        for lag in range(p + 1):
            joint[lag, d:, d:] = -(cross[lag : lag + count] @ mixed.transpose(0, 2, 1)).sum(axis=0)
        joint[0, d:, d:] += np.eye(rank)
        return joint
