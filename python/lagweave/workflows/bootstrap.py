"""How sure is an edge, or a response?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lagweave._arrays import Floats, Seed
from lagweave._checks import check_choice, check_integer, random_generator
from lagweave._runtime import require_memory, running
from lagweave.data.segments import Segments
from lagweave.data.table import positions
from lagweave.errors import DataError, warn
from lagweave.estimators.base import Estimator
from lagweave.process import responses
from lagweave.process.connectivity import Measure, connectivity
from lagweave.process.model import Process
from lagweave.process.responses import Kind
from lagweave.process.transfer import Spectrum
from lagweave.results.fit import Fit
from lagweave.results.shocks import Responses, Spillover, central_interval
from lagweave.workflows import resampling
from lagweave.workflows.tasks import check_estimator, edge_frequencies, run_tasks, seeded


class _Replicate(NamedTuple):
    process: Process
    structural: Floats | None
    edges: pd.DataFrame

    def impact(self, kind: Any) -> Floats:
        return responses.impact_matrix(self.process, kind, self.structural)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """Percentile intervals around `fit`. Each method takes the arguments of the fit's own.

    Attributes:
        fit: The fit to the data itself.
        failures: The message of each replicate that failed, by its number. They are left out.
    """

    fit: Fit
    failures: dict[int, str]
    _replicates: list[_Replicate]

    def edges(self, level: float = 0.9) -> pd.DataFrame:
        """Every edge that occurs: its `frequency`, and its weight's interval (0 when absent)."""
        edges, weights = edge_frequencies([each.edges for each in self._replicates])
        lower, upper = central_interval(weights, level) if len(edges) else (np.empty(0),) * 2
        return edges.assign(lower=lower, upper=upper)

    def irf(
        self,
        steps: int = 10,
        kind: Kind | None = None,
        *,
        cumulative: bool = False,
        shocks: Any = None,
        level: float = 0.9,
    ) -> Responses:
        own = self.fit.irf(steps, kind, cumulative=cumulative, shocks=shocks)
        chosen = positions("shocks", own.shocks, own.names)
        draws = self._draw(
            own.values,
            lambda r: responses.impulse_responses(
                r.process, r.impact(own.kind)[:, chosen], steps, cumulative
            ),
        )
        return own._with_bands(draws, level)

    def fevd(self, steps: int = 10, kind: Kind | None = None, *, level: float = 0.9) -> Responses:
        own = self.fit.fevd(steps, kind)
        return own._with_bands(
            self._draw(
                own.values,
                lambda r: responses.variance_shares(r.process, r.impact(own.kind), steps),
            ),
            level,
        )

    def spillover(
        self, horizon: int = 10, kind: Kind = "generalized", *, level: float = 0.9
    ) -> Spillover:
        own = self.fit.spillover(horizon, kind)
        draws = 100 * self._draw(
            own.table.to_numpy(),
            lambda r: responses.final_variance_shares(r.process, r.impact(kind), horizon),
        )
        lower, upper = (
            pd.DataFrame(end, self.fit.names, self.fit.names)
            for end in central_interval(draws, level)
        )
        least, most = central_interval(100 - np.einsum("nii->ni", draws).mean(axis=1), level)
        return replace(own, lower=lower, upper=upper, total_interval=(float(least), float(most)))

    def connectivity(
        self, measure: Measure, n_freqs: int = 129, fs: float = 1.0, *, level: float = 0.9
    ) -> Spectrum:
        own = self.fit.connectivity(measure, n_freqs, fs)
        draws = self._draw(
            own.values, lambda r: connectivity(r.process, measure, n_freqs, fs).values
        )
        lower, upper = central_interval(draws, level)
        return replace(own, lower=lower, upper=upper)

    def __repr__(self) -> str:
        return f"<Bootstrap: {len(self._replicates)} replicates, {len(self.failures)} failed>"

    def _draw(self, like: Floats, statistic: Callable[[_Replicate], Floats]) -> Floats:
        require_memory(
            3.0 * like.size * len(self._replicates), "These bands", "Ask for fewer steps or shocks."
        )
        draws, problem = [], ""
        with running(1):
            for replicate in self._replicates:
                try:
                    draws.append(statistic(replicate))
                except DataError as error:
                    problem = str(error)
        if not draws:
            raise DataError(f"No replicate gives this: {problem}")
        if problem:
            warn(f"{len(self._replicates) - len(draws)} replicates are left out. {problem}")
        return np.array(draws)


def bootstrap(
    estimator: Estimator[Any],
    data: Any,
    n: int = 500,
    *,
    seed: Seed = None,
    method: Literal["residual", "block"] = "residual",
    block_length: int | None = None,
    n_jobs: int | None = None,
) -> Bootstrap:
    """Fit the data, and then `n` resamplings of it at the same order.

    Args:
        estimator: Any estimator. Its `progress` setting applies to the whole run.
        data: Whatever its `fit` takes.
        n: The number of replicates.
        seed: Gives the same replicates for any number of workers.
        method: "residual" runs the fitted model on reshuffled residuals. "block" draws stretches of
            the data itself, which does not take the model, or its graph, as true.
        block_length: By default the square root of the rows, or ten times the order if more.
        n_jobs: Workers, as in joblib.
    """
    check_estimator(estimator)
    check_integer("n", n, 2)
    check_choice("method", method, ("residual", "block"))
    rng = random_generator(seed)
    first = seeded(estimator, rng)
    fit = (first if getattr(estimator, "seed", None) is None else estimator).fit(data)
    check_integer("block_length", block_length, fit.process.order + 2, optional=True)
    if method == "block":
        length = block_length or max(round(fit.nobs**0.5), 10 * fit.process.order)
        draw = partial(resampling.by_blocks, fit._sample, length)
    elif len(fit._modelled) < len(fit.names) or block_length is not None:
        raise DataError('Predictors without equations, and block_length, need method="block".')
    else:
        errors = fit.residuals.to_numpy()
        draw = partial(
            resampling.by_residuals, fit._sample, fit.process, errors - errors.mean(axis=0)
        )
    at_order = estimator.replace(order=fit.order, max_order=None)
    seeds = rng.integers(2**63, size=n).tolist()
    outcomes = run_tasks(partial(_replicate, draw), at_order, seeds, n, "replicates", n_jobs)
    failures = {k: outcome.error for k, outcome in enumerate(outcomes) if outcome.error}
    return Bootstrap(fit, failures, [outcome.value for outcome in outcomes if not outcome.error])


def _replicate(draw: Callable[[Any], Segments], estimator: Estimator[Any], seed: int) -> _Replicate:
    rng = np.random.default_rng(seed)
    fit = seeded(estimator, rng).fit(draw(rng))
    return _Replicate(fit.process, fit._structural_impact(), fit.edges())
