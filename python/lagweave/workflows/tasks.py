"""Running fits through joblib, so that one that fails does not lose the others."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lagweave._runtime import Job
from lagweave.errors import DataError, collecting_warnings, warn
from lagweave.estimators.base import Estimator


class Outcome(NamedTuple):
    value: Any
    error: str | None
    warnings: list[tuple[str, type[Warning]]]


def check_estimator(estimator: object) -> None:
    if not isinstance(estimator, Estimator):
        raise DataError(
            f"The first argument must be an estimator such as lw.PLVAR(), not {estimator!r}."
        )


def seeded(estimator: Estimator[Any], rng: np.random.Generator) -> Estimator[Any]:
    """With a plain seed from `rng`, if it draws at all."""
    draws = any(field.name == "seed" for field in fields(estimator))
    return estimator.replace(seed=int(rng.integers(2**63))) if draws else estimator


def run_tasks(
    task: Callable[[Estimator[Any], Any], Any],
    estimator: Estimator[Any],
    items: Iterable[Any],
    count: int,
    what: str,
    n_jobs: int | None,
) -> list[Outcome]:
    """`task(estimator, item)` for each item, in order. Failures and warnings are reported once."""
    from joblib import Parallel, delayed, effective_n_jobs

    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise DataError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    job, outcomes = Job(1, estimator.progress), []
    threads = estimator.n_threads if effective_n_jobs(n_jobs) == 1 else 1
    quiet = estimator.replace(progress=False, n_threads=threads)
    if isinstance(getattr(quiet, "seed", None), np.random.Generator):
        quiet = seeded(quiet, quiet.seed)  # type: ignore[attr-defined]
    attempt = delayed(partial(_attempt, task, quiet))
    with job.stage(what.capitalize(), count):
        for outcome in Parallel(n_jobs, return_as="generator")(attempt((item,)) for item in items):
            outcomes.append(outcome)
            job.advance()

    errors = [outcome.error for outcome in outcomes if outcome.error]
    if len(errors) == count:
        raise DataError(f"All {count} {what} failed. The first: {errors[0]}")
    if errors:
        warn(f"{len(errors)} of {count} {what} failed; see .failures. The first: {errors[0]}")
    for category, times in Counter(c for o in outcomes for c in {c for _, c in o.warnings}).items():
        first = next(text for o in outcomes for text, kind in o.warnings if kind is category)
        warn(f"{times} of {count} {what} drew a warning. The first: {first}", category)
    return outcomes


def _attempt(
    task: Callable[[Any, Any], Any], estimator: Estimator[Any], boxed: tuple[Any]
) -> Outcome:
    """The item comes in a tuple, or Dask would park it on one worker and lose it with that one."""
    with collecting_warnings() as collected:
        try:
            return Outcome(task(estimator, *boxed), None, collected)
        except (ValueError, ArithmeticError, OSError) as error:
            return Outcome(None, str(error) or repr(error), collected)


def edge_frequencies(tables: list[pd.DataFrame]) -> tuple[pd.DataFrame, np.ndarray]:
    """Each distinct edge with how often it occurs, and its (tables, edges) weights; 0 if absent."""
    stacked = pd.concat(tables, keys=range(len(tables)), names=["table", None])
    is_flipped = ~stacked["directed"].astype(bool) & (
        stacked["source"].astype(str) > stacked["target"].astype(str)
    )
    ends = stacked[["source", "target"]].to_numpy()
    stacked[["source", "target"]] = np.where(is_flipped.to_numpy()[:, None], ends[:, ::-1], ends)
    groups = stacked.groupby(
        [name for name in ("source", "target", "lag", "directed", "part") if name in stacked],
        sort=False,
    )
    edges = (groups.size() / len(tables)).rename("frequency").reset_index()
    weights = np.zeros((len(tables), len(edges)))
    weights[
        stacked.index.get_level_values("table").to_numpy(int), groups.ngroup().to_numpy(int)
    ] = stacked["weight"]
    order = np.argsort(-edges["frequency"].to_numpy(), kind="stable")
    return edges.iloc[order].reset_index(drop=True), weights[:, order]
