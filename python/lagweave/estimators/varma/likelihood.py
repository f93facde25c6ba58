"""The exact likelihood in unconstrained parameters, laid out as in varma_objective.hpp."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from lagweave._support.arrays import Floats, join_lags, split_lags
from lagweave._support.runtime import Job
from lagweave.data.sample import Sample
from lagweave.kernels._structs import VarmaObjective
from lagweave.kernels._variant import core
from lagweave.process.transfer import adjoint, lag_polynomial


class Model(NamedTuple):
    """A VARMA's coefficients, for the series in standard units."""

    mean: Floats  # (terms, d)
    ar: Floats  # (p, d, d)
    ma: Floats  # (q, d, d)
    sigma: Floats


def count_parameters(sample: Sample, p: int, q: int) -> int:
    d = sample.n_series
    return sample.trend_terms * d + (p + q) * d * d + d * (d + 1) // 2


@dataclass(frozen=True)
class Likelihood:
    """A function of one vector: the mean, the free AR and MA matrices, and sigma's LDL factors.

    Any real "free" matrices map to a stable polynomial, so the vector has no constraints.
    """

    sample: Sample
    p: int
    q: int
    job: Job
    has_plain_ma: bool = False  # the parameters hold minus the MA itself; see boundary.py
    largest_echo: float | None = None  # a search gives up on a model with more; see boundary.py
    is_penalized: bool = False  # the free MA matrices have a normal prior; see `_prior_precisions`

    @cached_property
    def rows(self) -> Floats:
        return self.sample.standardized(slice(0, len(self.sample.segments.values)))

    @cached_property
    def terms(self) -> Floats:
        """(rows, terms): 1, and the time as a share of the longest."""
        times = self.sample.segments.times(np.arange(len(self.rows)))
        return np.vander(times / self.longest_time, self.sample.trend_terms, increasing=True)

    @cached_property
    def longest_time(self) -> int:
        segments = self.sample.segments
        return int(segments.times(segments.bounds[1:] - 1).max())

    @cached_property
    def objective(self) -> VarmaObjective:
        bounds = self.sample.segments.bounds
        return VarmaObjective(self.rows, self.terms, bounds, self.p, self.q, self.has_plain_ma)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood of the standardised rows, less constants, and its gradient."""
        value, gradient = core.varma_objective(self.objective, parameters, self.job)
        if not self.is_penalized:
            return value, gradient
        pull = self._prior_precisions * parameters
        return value + pull @ parameters / 2, gradient + pull

    @cached_property
    def _prior_precisions(self) -> Floats:
        """For each parameter: d for an entry of a free MA matrix if penalised, and otherwise 0.

        The squares of those entries add up to the squares of all the inverse moving average's
        weights, so the prior is on just what makes predictions diverge. A variance of 1 / d gives
        a matrix the same expected norm for any number of series.
        """
        d, end = self.sample.n_series, self.dynamic.stop
        precisions = np.zeros(count_parameters(self.sample, self.p, self.q))
        precisions[end - self.q * d * d : end] = d * self.is_penalized
        return precisions

    def loglik(self, value: float) -> float:
        """The log-likelihood in the data's units, from the value that a call returns."""
        cells = np.isfinite(self.rows).sum(axis=0)
        return float(-value - cells @ np.log(np.sqrt(2 * np.pi) * self.sample.scale))

    def model(self, parameters: Floats) -> Model:
        mean, ar, ma, _ = self._split(parameters)
        root = self._sigma_root(parameters)
        ar = core.stable_from_free(ar, self.job)
        ma = ma if self.has_plain_ma else core.stable_from_free(ma, self.job)
        return Model(mean, split_lags(ar), -split_lags(ma), root @ root.T)

    def parameters(self, model: Model) -> Floats:
        ar, ma = core.free_from_stable(join_lags(model.ar), self.job), join_lags(-model.ma)
        ma = ma if self.has_plain_ma else core.free_from_stable(ma, self.job)
        root = np.linalg.cholesky(model.sigma)
        packed = root / root.diagonal()
        np.fill_diagonal(packed, 2 * np.log(root.diagonal()))
        return np.concatenate(
            [model.mean.ravel(), ar.ravel(), ma.ravel(), packed[np.tri(len(root), dtype=bool)]]
        )

    def jacobian(self, parameters: Floats) -> Floats:
        """The derivatives of (ar, ma), each side by side and flattened, by the free matrices."""
        _, ar, ma, _ = self._split(parameters)
        of_ma = np.eye(ma.size) if self.has_plain_ma else core.stable_jacobian(ma, self.job)
        return block_diag(core.stable_jacobian(ar, self.job), -of_ma)

    @property
    def dynamic(self) -> slice:
        """Where the free matrices are among the parameters."""
        d = self.sample.n_series
        return slice(
            self.sample.trend_terms * d, (self.sample.trend_terms + (self.p + self.q) * d) * d
        )

    def information(self, parameters: Floats) -> Floats:
        """Fisher's information in large samples: a block each for mean, dynamics and sigma."""
        model, n, d = self.model(parameters), len(self.rows), self.sample.n_series
        precision, root = np.linalg.inv(model.sigma), self._sigma_root(parameters)
        long_run = np.linalg.lstsq(
            np.eye(d) + model.ma.sum(axis=0), np.eye(d) - model.ar.sum(axis=0), rcond=1e-2
        )[0]
        of_mean = np.kron(self.terms.T @ self.terms, long_run.T @ precision @ long_run)

        jacobian = self.jacobian(parameters)
        of_dynamics = n * jacobian.T @ _coefficient_information(model, precision) @ jacobian

        rows, columns = np.nonzero(np.tri(d, dtype=bool))
        is_pivot = rows == columns
        of_sigma = (
            precision[rows[:, None], rows]
            * (columns[:, None] == columns)
            * root.diagonal()[columns] ** 2
        )
        of_sigma[is_pivot] = of_sigma[:, is_pivot] = 0
        of_data = block_diag(of_mean, of_dynamics, n * (of_sigma + np.diag(is_pivot / 2)))
        return of_data + np.diag(self._prior_precisions)

    def _split(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The mean, the free AR matrices, the free MA matrices, and sigma's packed factors."""
        d, dynamic = self.sample.n_series, self.dynamic
        middle = dynamic.start + self.p * d * d
        return (
            parameters[: dynamic.start].reshape(-1, d),
            parameters[dynamic.start : middle].reshape(d, -1),
            parameters[middle : dynamic.stop].reshape(d, -1),
            parameters[dynamic.stop :],
        )

    def _sigma_root(self, parameters: Floats) -> Floats:
        d = self.sample.n_series
        root = np.zeros((d, d))
        root[np.tri(d, dtype=bool)] = self._split(parameters)[3]
        deviations = np.exp(root.diagonal() / 2)
        np.fill_diagonal(root, 1)
        return root * deviations


def _coefficient_information(model: Model, precision: Floats, n_angles: int = 48) -> Floats:
    """Fisher's information about the AR and MA coefficients, for one row of data.

    A change dC in [ar, ma] changes the innovation e by -inv(MA) dC r, where r stacks the lags of y
    and of e. So the information is the mean over frequencies of the Kronecker product of
    inv(MA)^H precision inv(MA) and the conjugate spectrum of r.
    """
    (p, d, _), q = model.ar.shape, len(model.ma)
    if p + q == 0:
        return np.empty((0, 0))
    angles, identity = np.pi * (np.arange(n_angles) + 0.5) / n_angles, np.eye(d)
    moving = identity + lag_polynomial(model.ma, angles)
    response = np.linalg.solve(identity - lag_polynomial(model.ar, angles), moving)
    inverse = np.linalg.inv(moving)
    delay = np.exp(-1j * angles)[:, None, None]
    filters = [delay**lag * response for lag in range(1, p + 1)] + [
        delay**lag * identity for lag in range(1, q + 1)
    ]
    regressors = np.concatenate(filters, axis=1)
    left = (adjoint(inverse) @ precision @ inverse).reshape(n_angles, -1)
    right = (regressors @ model.sigma @ adjoint(regressors)).reshape(n_angles, -1)
    width = (p + q) * d
    mean = (left.real.T @ right.real + left.imag.T @ right.imag).reshape(
        d, d, width, width
    ) / n_angles
    entries = np.arange(d * width).reshape(d, width)
    layout = np.concatenate([entries[:, : p * d].ravel(), entries[:, p * d :].ravel()])
    return mean.transpose(0, 2, 1, 3).reshape(d * width, -1)[np.ix_(layout, layout)]
