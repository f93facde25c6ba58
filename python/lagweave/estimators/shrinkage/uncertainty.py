"""How uncertain each equation's coefficients are, under its typical prior.

With V the prior variances of an equation's coefficients over its noise variance, the target has the
covariance `K = I + X V X'`. Everything here is a product `a' inv(K) b`, which the decomposition
gives without forming K.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lagweave._support.arrays import Floats, Ints
from lagweave.data.sample import EXPLAINED, Sample
from lagweave.estimators.shrinkage.decomposition import DECAYS, Decomposition, WeightedColumns
from lagweave.estimators.shrinkage.design import Design
from lagweave.estimators.shrinkage.posterior import make_grid

_BATCH_CELLS = 2**22


class _Group(NamedTuple):
    """Equations that share a decay and a value of c."""

    targets: Ints
    decomposition: Decomposition
    cross: float
    own_variances: Floats  # (targets, order)
    own_covariances: Floats  # (targets, order, order): the posterior's, of the own prior's part


class CoefficientUncertainty:
    def __init__(self, sample: Sample, design: Design, typical: Ints) -> None:
        self._columns, self._groups = WeightedColumns(sample, design), []
        for decay in np.unique(typical[:, 0]):
            self._groups += self._grouped(self._columns.decompose(DECAYS[decay]), typical, decay)

    def prediction_covariances(self, columns: Floats, terms: Floats) -> Floats:
        """(d, rows, rows): the covariance of each equation's predictions over its noise variance.

        `columns` is (rows, d, order), and `terms` holds those rows' `trend_terms`.
        """
        p, n, trend = columns.shape[2], self._columns.n_rows, self._columns.trend
        centred = columns - np.tensordot(terms, trend, 1)[..., :p]
        found, by_decay = np.empty((columns.shape[1], len(terms), len(terms))), {}
        for group in self._groups:
            (variances, values, projections), c = group.decomposition, group.cross
            if id(values) not in by_decay:
                scaled = np.pad(centred * variances, [(0, 0), (0, 0), (0, 1)])
                prior = np.tensordot(centred * variances, centred, ((1, 2), (1, 2)))
                by_decay[id(values)] = prior, np.tensordot(scaled, projections, 2)
            prior, along_axes = by_decay[id(values)]
            pulled = along_axes * (c / (1 + c * values))
            own = (
                centred[:, group.targets].transpose(1, 2, 0)
                - projections[group.targets, :p] @ pulled.T
            )
            found[group.targets] = own.swapaxes(1, 2) @ group.own_covariances @ own
            found[group.targets] += c * (prior - pulled @ along_axes.T)
        return found + terms @ terms.T / n

    def squared_z(self, noise_variances: Floats) -> Floats:
        """(target, source, column): each coefficient's squared z, were it alone freed of the prior.

        With `a = x' inv(K) x` and prior variance v, it is `(x' inv(K) y)^2 / (s^2 a (1 - v a))`.
        """
        d, p = self._columns.variances.shape
        found = np.empty((d, d, p))
        for group in self._groups:
            variances, values, projections = group.decomposition
            whitened = projections / np.sqrt(1 + group.cross * values)
            lags = whitened[:, :p].reshape(d * p, len(values))
            totals = np.einsum("jr,jr->j", lags, lags)
            step = max(1, _BATCH_CELLS // max(d * p * (p + 1), 1))
            for first in range(0, len(group.targets), step):
                part = slice(first, first + step)
                targets, covariances = group.targets[part], group.own_covariances[part]
                own = whitened[targets]
                products = (own.reshape(len(own) * (p + 1), -1) @ lags.T).reshape(
                    len(own), p + 1, d * p
                )
                with_own, numbers = products[:, :p], np.arange(len(targets))
                own_coefs = covariances @ (own[:, :p] @ own[:, p, :, None])
                pulls = products[:, p] - (own_coefs * with_own).sum(axis=1)
                left = totals - (covariances @ with_own * with_own).sum(axis=1)
                left = np.maximum(left, EXPLAINED * (totals + 1)).reshape(len(own), d, p)
                priors = np.tile(group.cross * variances, (len(own), 1, 1))
                priors[numbers, targets] += group.own_variances[part]
                spread = left * np.maximum(1 - priors * left, EXPLAINED)
                found[targets] = np.square(pulls).reshape(left.shape) / spread
        return found / noise_variances[:, None, None]

    def _grouped(self, decomposition: Decomposition, typical: Ints, decay: int) -> Iterator[_Group]:
        grid, (_, values, projections) = make_grid(self._columns, decomposition), decomposition
        p = self._columns.design.order
        for number in np.unique(typical[typical[:, 0] == decay, 1]):
            targets = np.flatnonzero((typical[:, 0] == decay) & (typical[:, 1] == number))
            c, own = grid.cross_variances[number], projections[targets, :p]
            variances = grid.own_variances[:, typical[targets, 2]].T * grid.own_scales[targets]
            precisions = (
                own / (1 + c * values) @ own.swapaxes(1, 2) + np.eye(p) / variances[:, None]
            )
            yield _Group(targets, decomposition, c, variances, np.linalg.inv(precisions))
