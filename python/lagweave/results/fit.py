"""The result that every estimator returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from lagweave._arrays import Floats, Ints, Name
from lagweave._checks import check_fraction, check_integer
from lagweave._runtime import require_memory
from lagweave.data.sample import Sample
from lagweave.data.segments import Segments
from lagweave.process.forecasting import error_variances, mean_path
from lagweave.process.model import Process
from lagweave.results import prediction
from lagweave.results.edges import EdgeColumns, edge_frame, edge_graph
from lagweave.results.prediction import Forecast
from lagweave.results.summary import Summary, summarize

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted process and its graph. Each estimator returns a subclass with its own results.

    Attributes:
        process: The fitted model, in the data's units.
        nobs: The number of rows that the parameters were fitted to.
        loglik: The Gaussian log-likelihood of those rows.
        converged: Whether every solver met its stopping condition.
        criteria: A row for each order that was tried.
    """

    process: Process
    nobs: int
    loglik: float
    converged: bool
    criteria: pd.DataFrame
    _sample: Sample

    _title: ClassVar[str]
    _has_lagged_edges: ClassVar[bool] = True

    @property
    def names(self) -> list[Name]:
        return list(self._sample.names)

    @property
    def order(self) -> int:
        return self.process.order

    @property
    def coefs(self) -> Floats:
        """(order, d, d), indexed [lag, target, source]."""
        return self.process.coefs

    @property
    def sigma(self) -> Floats:
        """(d, d), the covariance of the innovations."""
        return self.process.sigma

    @property
    def mean(self) -> Floats:
        return self.process.mean

    @property
    def residuals(self) -> pd.DataFrame:
        """The one-step errors of the rows that have a full lag window, computed on each call."""
        rows, errors = self._one_step_errors(self._sample)
        return pd.DataFrame(errors, self._sample.segments.index[rows], self.names, copy=False)

    def edges(self) -> pd.DataFrame:
        """A row for each edge: source, target, lag, directed, weight, and the method's own columns.

        An undirected edge is listed once.
        """
        return edge_frame(self._edge_columns(), self.names)

    def to_networkx(self) -> "nx.Graph":
        """The edges with all their columns as attributes.

        Where edges have lags this is a MultiDiGraph keyed by lag, in which an undirected edge is
        one arc with `directed=False`.
        """
        return edge_graph(self.edges(), self.names, has_lags=self._has_lagged_edges)

    def summary(self, max_edges: int = 12) -> Summary:
        """The model in a few lines, and its strongest edges."""
        check_integer("max_edges", max_edges)
        columns = self._edge_columns()
        strongest = np.argsort(-self._edge_strengths(columns), kind="stable")
        table = edge_frame(columns, self.names).iloc[strongest[:max_edges]]
        shape = {"Series": len(self.names), "Rows used": self.nobs, "Order": self.order}
        facts = {**shape, **self._facts(), "Log-likelihood": f"{self.loglik:.2f}"}
        caption = f"The {len(table)} strongest of {len(strongest)} edges:"
        if len(table) == len(strongest):
            caption = "Edges, strongest first:" if len(table) else "No edges were found."
        notes = self._notes() + ([] if self.converged else ["The fit did not converge."])
        return summarize(self._title, facts, caption, table, notes)

    def forecast(self, steps: int, level: float = 0.95) -> Forecast:
        """Forecast from the end of the data. The intervals take the parameters as known."""
        check_integer("steps", steps, 1)
        check_fraction("level", level)
        require_memory(
            8.0 * steps * len(self.names), f"A forecast of {steps:,} steps", "Take fewer."
        )
        data = self._sample.segments
        return prediction.labelled_forecast(data, *self._predict_ahead(data, steps, level), level)

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"<{name}: {len(self.names)} series, order {self.order}, {self.nobs} rows>"

    # What a method supplies, or may replace.

    def _edge_columns(self) -> EdgeColumns:
        raise NotImplementedError

    def _edge_strengths(self, columns: EdgeColumns) -> Floats:
        """Sizes that do not depend on the series' units."""
        scale = self._sample.scale
        units = np.where(
            columns["directed"], scale[columns["source"]] / scale[columns["target"]], 1
        )
        return np.abs(columns["weight"]) * units

    def _facts(self) -> dict[str, object]:
        return {}

    def _notes(self) -> list[str]:
        return []

    def _one_step_errors(self, sample: Sample) -> tuple[Ints, Floats]:
        rows = sample.window_ends(self.process.order)
        return rows, prediction.autoregressive_errors(self.process, sample.segments, rows)

    def _predict_ahead(
        self, data: Segments, steps: int, level: float
    ) -> tuple[Floats, Floats, Floats]:
        """Mean, lower and upper."""
        history, time = prediction.forecast_origin(data, self.process.order)
        mean = mean_path(self.process, history, time, steps)
        return mean, *prediction.normal_interval(mean, error_variances(self.process, steps), level)
