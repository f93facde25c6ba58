"""One fit for each subject or file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lagweave.data.reading.files import read_table
from lagweave.data.segments import Segments
from lagweave.errors import DataError
from lagweave.estimators.shared.base import Estimator
from lagweave.results.edges import with_names
from lagweave.results.fit import Fit, internals
from lagweave.workflows.frequencies import edge_frequencies
from lagweave.workflows.tasks import check_estimator, run_tasks


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """By each data set's key or position: its fit, or the message of its failure."""

    fits: dict[Any, Fit]
    failures: dict[Any, str]

    def edges(self) -> pd.DataFrame:
        """Every edge that occurs: the share of fits that have it, and its mean weight in those."""
        tables = [
            with_names(internals(fit).weighted_edges(), fit.names) for fit in self.fits.values()
        ]
        edges, weights = edge_frequencies(tables)
        return edges.assign(weight=weights.mean(axis=0) / edges["frequency"].to_numpy())

    def __repr__(self) -> str:
        return f"<Fits: {len(self.fits)} fitted, {len(self.failures)} failed>"


def fit_each(estimator: Estimator[Any], datasets: Any, *, n_jobs: int | None = None) -> Fits:
    """Fit each data set on its own. One that fails does not lose the others.

    Args:
        estimator: Any estimator. Its `progress` setting applies to the whole run.
        datasets: A mapping or list of anything that `fit` takes, or of paths for `read_table`.
        n_jobs: Workers, as in joblib.
    """
    check_estimator(estimator)
    is_table = (
        isinstance(datasets, pd.DataFrame | Segments | str) or getattr(datasets, "ndim", 0) == 2
    )
    if is_table or not np.iterable(datasets):
        raise DataError(
            'datasets must be a mapping or a list, such as dict(list(frame.groupby("id"))).'
        )
    keyed = dict(datasets if isinstance(datasets, Mapping) else enumerate(datasets))
    if not keyed:
        raise DataError("datasets is empty.")
    outcomes = run_tasks(_fit, estimator, keyed.values(), len(keyed), "data sets", n_jobs)
    pairs = list(zip(keyed, outcomes, strict=True))
    return Fits(
        {k: o.value for k, o in pairs if not o.error}, {k: o.error for k, o in pairs if o.error}
    )


def _fit(estimator: Estimator[Any], data: Any) -> Any:
    return estimator.fit(read_table(data) if isinstance(data, str | os.PathLike) else data)
