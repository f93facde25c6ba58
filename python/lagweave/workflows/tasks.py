"""Running fits through joblib, so that one that fails does not lose the others."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from lagweave._support.runtime import Job, running
from lagweave.errors import DataError, collecting_warnings, warn
from lagweave.estimators.shared.base import Estimator

_BATCHES_PER_WORKER = 12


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
    outcomes = attempt_all(task, estimator, items, count, what, n_jobs)
    report(outcomes, count, what)
    return outcomes


def attempt_all(
    task: Callable[[Estimator[Any], Any], Any],
    estimator: Estimator[Any],
    items: Iterable[Any],
    count: int,
    what: str,
    n_jobs: int | None,
) -> list[Outcome]:
    """`task(estimator, item)` for each item, in order."""
    from joblib import Parallel, delayed, effective_n_jobs

    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise DataError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    job, outcomes = Job(1, estimator.progress), []
    workers = effective_n_jobs(n_jobs)
    threads = estimator.n_threads if workers == 1 else 1
    quiet = estimator.replace(progress=False, n_threads=threads)
    if isinstance(getattr(quiet, "seed", None), np.random.Generator):
        quiet = seeded(quiet, quiet.seed)  # type: ignore[attr-defined]
    attempt = delayed(partial(_attempt, task, quiet))
    batch_size = max(
        1, count // (_BATCHES_PER_WORKER * max(workers, 1))
    )  # each carries the task's data
    try:
        parallel = Parallel(n_jobs, batch_size=batch_size, return_as="generator")
    except ValueError:  # the "multiprocessing" backend gives its results only at the end
        parallel = Parallel(n_jobs, batch_size=batch_size)
    with job.stage(what.capitalize(), count):
        for outcome in parallel(attempt((item,)) for item in items):
            outcomes.append(outcome)
            job.advance()
    return outcomes


def report(outcomes: list[Outcome], count: int, what: str) -> None:
    """One message for all the failures, and one for each kind of warning."""

    errors = [outcome.error for outcome in outcomes if outcome.error]
    if len(errors) == count:
        raise DataError(f"All {count} {what} failed. The first: {errors[0]}")
    if errors:
        warn(f"{len(errors)} of {count} {what} failed; see .failures. The first: {errors[0]}")
    for category, times in Counter(c for o in outcomes for c in {c for _, c in o.warnings}).items():
        first = next(text for o in outcomes for text, kind in o.warnings if kind is category)
        warn(f"{times} of {count} {what} drew a warning. The first: {first}", category)


def _attempt(
    task: Callable[[Any, Any], Any], estimator: Estimator[Any], boxed: tuple[Any]
) -> Outcome:
    """The item comes in a tuple, or Dask would park it on one worker and lose it with that one."""
    with collecting_warnings() as collected, running(estimator.n_threads):
        try:
            return Outcome(task(estimator, *boxed), None, collected)
        except (ValueError, ArithmeticError, OSError) as error:
            return Outcome(None, str(error) or repr(error), collected)
