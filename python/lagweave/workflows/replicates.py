"""Fitting bootstrap replicates, and what is kept of each."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lagweave._support.arrays import Bools, Floats
from lagweave.data.segments import Segments
from lagweave.estimators.shared.base import Estimator
from lagweave.estimators.var.batch import VARBatch, batch_size, fit_batch
from lagweave.estimators.var.estimator import VAR
from lagweave.process.model import Process
from lagweave.process.responses import Dynamics
from lagweave.results.edges import EdgeColumns
from lagweave.workflows.resampling import ByResiduals
from lagweave.workflows.tasks import attempt_all, report, seeded

Draw: TypeAlias = Callable[[np.random.Generator], Segments]


class Replicate(NamedTuple):
    """One fit, without its rows. It answers as a batch of one."""

    process: Process
    structural: Floats | None
    edges: EdgeColumns

    def dynamics(self) -> Dynamics:
        return Dynamics.of(self.process, self.structural)

    def processes(self) -> list[Process]:
        return [self.process]

    def edge_columns(self) -> list[EdgeColumns]:
        return [self.edges]


Replicates: TypeAlias = Replicate | VARBatch


def fit_replicates(
    estimator: Estimator[Any], draw: Draw, seeds: list[int], n_jobs: int | None
) -> tuple[list[Replicates], dict[int, str]]:
    """One for each seed. Returns those that succeed, and by number the messages of the others."""
    batches, numbers = _fit_in_batches(estimator, draw, seeds, n_jobs)
    rest = [seeds[number] for number in numbers]
    outcomes = attempt_all(
        partial(_fit_one, draw), estimator, rest, len(rest), "replicates", n_jobs
    )
    report(outcomes, len(seeds), "replicates")
    failures = {
        k: outcome.error for k, outcome in zip(numbers, outcomes, strict=True) if outcome.error
    }
    return [*batches, *(outcome.value for outcome in outcomes if not outcome.error)], failures


def _fit_one(draw: Draw, estimator: Estimator[Any], seed: int) -> Replicate:
    rng = np.random.default_rng(seed)
    fit = seeded(estimator, rng).fit(draw(rng))
    return Replicate(fit.process, fit._structural_impact(), fit._weighted_edges())


def _fit_in_batches(
    estimator: Estimator[Any], draw: Draw, seeds: list[int], n_jobs: int | None
) -> tuple[list[VARBatch], list[int]]:
    """Those that a small dense VAR can fit together, and the numbers of the rest."""
    numbers = range(len(seeds))
    if type(estimator) is not VAR or estimator.method != "ols" or not isinstance(draw, ByResiduals):
        return [], list(numbers)
    size = batch_size(draw.sample, estimator.order or 0)
    if size < 2:
        return [], list(numbers)
    groups = [seeds[first : first + size] for first in numbers[::size]]
    task = partial(_fit_together, draw)
    outcomes = attempt_all(task, estimator, groups, len(groups), "batches of replicates", n_jobs)
    is_fitted = np.concatenate([outcome.value[1] for outcome in outcomes])
    batches = [outcome.value[0] for outcome in outcomes if outcome.value[1].any()]
    return batches, list(compress(numbers, ~is_fitted))


def _fit_together(draw: ByResiduals, estimator: Any, seeds: list[int]) -> tuple[VARBatch, Bools]:
    with np.errstate(over="ignore", invalid="ignore"):
        values = draw.values([np.random.default_rng(seed) for seed in seeds])
        return fit_batch(draw.sample, estimator.order, values)
