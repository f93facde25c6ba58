"""The result that every estimator returns."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats, Ints, KeepsFrozen, Name
from lagweave._support.checks import check_choice, check_fraction, check_integer
from lagweave._support.memory import require_memory
from lagweave.data.sample import Sample
from lagweave.data.segments import Segments
from lagweave.data.table import positions
from lagweave.plots import curves, network
from lagweave.process.connectivity import Measure, connectivity
from lagweave.process.equation import Equation
from lagweave.process.forecasting import error_variances, mean_path, mean_paths
from lagweave.process.model import Process, equation_of
from lagweave.process.responses import Dynamics, Kind
from lagweave.process.transfer import Spectrum
from lagweave.results import prediction, storage
from lagweave.results.criteria_table import CriteriaTable, as_frame
from lagweave.results.diagnosis import Diagnosis, diagnose
from lagweave.results.edges import EdgeColumns, edge_frame, edge_graph, edge_matrices
from lagweave.results.new_data import held_out_rows, new_rows
from lagweave.results.noise_note import noise_notes
from lagweave.results.order_note import lost_rows_notes, order_notes
from lagweave.results.prediction import Forecast
from lagweave.results.ranking.contemporaneous import contemporaneous_scores
from lagweave.results.ranking.lagged import lagged_scores
from lagweave.results.shocks import Responses, Spillover
from lagweave.results.summary import Summary, summarize

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(KeepsFrozen):
    """A fitted process and its graph. Each estimator returns a subclass with its own results.

    Attributes:
        process: The fitted model, in the data's units.
        nobs: The number of rows that the parameters were fitted to.
        loglik: The Gaussian log-likelihood of those rows.
        converged: Whether every solver met its stopping condition.
    """

    process: Process
    nobs: int
    loglik: float
    converged: bool
    _criteria: CriteriaTable
    _sample: Sample

    _title: ClassVar[str]
    _has_lagged_edges: ClassVar[bool] = True
    _has_dag: ClassVar[bool] = False
    _relies_on_gaussian_noise: ClassVar[bool] = True  # if so, the summary checks the residuals

    @property
    def names(self) -> list[Name]:
        return list(self._sample.names)

    @cached_property
    def criteria(self) -> pd.DataFrame:
        """A row for each order that was tried."""
        return as_frame(self._criteria)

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
        return self._by_response(errors, self._sample.segments.index[rows])

    def edges(self) -> pd.DataFrame:
        """A row for each edge: source, target, lag, directed, weight, and the method's own columns.

        An undirected edge is listed once.
        """
        return edge_frame(self._edge_columns(), self.names)

    def edge_scores(self, kind: Literal["lagged", "contemporaneous"] = "lagged") -> Floats:
        """A score for every pair, chosen as an edge or not; larger is surer.

        Args:
            kind: "lagged" scores all of a source's lags together, with the series' own lags on the
                diagonal. "contemporaneous" scores same-time links, and is symmetric.

        Returns:
            (d, d), indexed [target, source], free of units and computed on each call: probabilities
            for BGVAR, and otherwise test statistics or their like, for ranking only.

        Example:
            `lw.metrics.auroc(true_graph, fit.edge_scores())`
        """
        check_choice("kind", kind, ("lagged", "contemporaneous"))
        return self._lagged_scores() if kind == "lagged" else self._contemporaneous_scores()

    def to_networkx(self) -> "nx.Graph":
        """The edges with all their columns as attributes.

        Where edges have lags this is a MultiDiGraph keyed by lag, in which an undirected edge is
        one arc with `directed=False`. Each edge's `id` is its row in `edges()`: give
        `edge_id_from_attribute="id"` to `networkx.write_graphml`, which otherwise repeats ids.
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
        notes += order_notes(self.process, self._criteria)
        notes += lost_rows_notes(self._sample, self.nobs)
        if self._relies_on_gaussian_noise:
            notes += noise_notes(self.process, self._sample, self._modelled, self._one_step_errors)
        return summarize(self._title, facts, caption, table, notes)

    def forecast(self, steps: int, level: float = 0.95, *, history: Any = None) -> Forecast:
        """Forecast from the end of the data, or from the end of `history`, a table like it."""
        data = self._forecast_start(steps, level, history)
        return prediction.labelled_forecast(
            data, *self._predict_ahead(data, steps, level), level, self.names
        )

    def predict(self, data: Any, *, follows: bool = False) -> pd.DataFrame:
        """One-step predictions for the rows of `data` that have a full lag window.

        With `follows`, `data` comes straight after the fitted rows, so its first rows have one too.
        """
        held_out = held_out_rows(self._sample, data, follows)
        rows, errors = held_out.keep(*self._one_step_errors(held_out.sample))
        return self._by_response(held_out.values(rows) - errors, held_out.labels(rows))

    def log_score(self, data: Any, *, follows: bool = False) -> float:
        """The summed log predictive density of the rows that `predict` covers."""
        held_out = held_out_rows(self._sample, data, follows)
        return float(held_out.keep(*self._log_densities(held_out.sample))[1].sum())

    def irf(
        self,
        steps: int = 10,
        kind: Kind | None = None,
        *,
        cumulative: bool = False,
        shocks: Sequence[Name] | None = None,
    ) -> Responses:
        """Impulse responses at steps 0 to `steps`.

        Args:
            steps: The last step.
            kind: "unit" moves one innovation by 1. The others are shocks of one standard deviation:
                "orthogonal" in the order of the columns, "generalized" with the others following as
                they usually do, and "structural" along the fit's DAG. The default is "structural"
                where there is a DAG, and otherwise "orthogonal".
            cumulative: Sum the responses over the steps.
            shocks: The series to shock; all by default.
        """
        check_integer("steps", steps)
        (kind, dynamics), names = self._dynamics(kind), self.names
        chosen = range(len(names)) if shocks is None else positions("shocks", shocks, names)
        values = dynamics.responses(kind, steps, cumulative=cumulative, shocks=chosen)
        self._equation.require_finite(values, "The response to a shock")
        return Responses(values, np.arange(steps + 1), names, [names[k] for k in chosen], kind)

    def fevd(self, steps: int = 10, kind: Kind | None = None) -> Responses:
        """Each shock's share of the forecast error variance, 1 to `steps` steps ahead."""
        check_integer("steps", steps, 1)
        kind, dynamics = self._dynamics(kind)
        values = self._equation.require_finite(
            dynamics.variance_shares(kind, steps), "The variance"
        )
        return Responses(values, np.arange(1, steps + 1), self.names, self.names, kind)

    def spillover(self, horizon: int = 10, kind: Kind = "generalized") -> Spillover:
        """Diebold and Yilmaz's table: the variance shares `horizon` steps ahead, in per cent."""
        check_integer("horizon", horizon, 1)
        kind, dynamics = self._dynamics(kind)
        shares = dynamics.final_variance_shares(kind, horizon)
        self._equation.require_finite(shares, "The variance")
        return Spillover(pd.DataFrame(100 * shares, self.names, self.names))

    def autocovariance(self, max_lag: int) -> Floats:
        """See `Process.autocovariance`."""
        return self.process.autocovariance(max_lag)

    def spectrum(self, n_freqs: int = 129, fs: float = 1.0) -> Spectrum:
        """See `Process.spectrum`."""
        return replace(self.process.spectrum(n_freqs, fs), names=self.names)

    def inverse_spectrum(self, n_freqs: int = 129, fs: float = 1.0) -> Spectrum:
        """See `Process.inverse_spectrum`."""
        return replace(self.process.inverse_spectrum(n_freqs, fs), names=self.names)

    def connectivity(self, measure: Measure, n_freqs: int = 129, fs: float = 1.0) -> Spectrum:
        """A magnitude from 0 to 1 for each frequency and pair. `fs` is the sampling rate.

        `measure` is "coherence", "partial-coherence", "pdc", "gpdc" or "dtf".
        """
        return replace(connectivity(self._equation, measure, n_freqs, fs), names=self.names)

    def diagnose(self, lags: int | None = None, *, adjusted: bool = False) -> Diagnosis:
        """Stability, and tests that the residuals are white up to `lags` and normal.

        `adjusted` applies the small-sample correction to the portmanteau statistic.
        """
        rows, errors = self._one_step_errors(self._sample)
        fitted = self._effective_coefficients()
        return diagnose(
            self.process, self._sample, rows, errors, self._modelled, lags, adjusted, fitted
        )

    def plot(self, kind: str = "network", *, groups: Any = None, ax: Any = None) -> Any:
        """Draw the fit, and return the matplotlib figure.

        Args:
            kind: "network"; "matrix", a heat map of the edges at each lag; "criteria"; or, for
                BGVAR, "probabilities".
            groups: For the network: each series' group, or each group's series.
            ax: Axes to draw on; for heat maps, one for each lag.
        """
        own = self._own_plots()
        check_choice("kind", kind, ["network", "matrix", "criteria", *own])
        if kind in own:
            return own[kind](ax)
        if kind == "criteria":
            return curves.draw_criteria(self.criteria, self.order, ax)
        columns = self._weighted_edges()
        strengths = self._standard_sizes(columns)
        if kind == "network":
            return network.draw_network(columns, strengths, self.names, groups, ax)
        lags, matrices = edge_matrices(
            columns, np.sign(columns["weight"]) * strengths, len(self.names)
        )
        return network.draw_matrices(matrices, lags, self.names, "standardised weight", ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file for `lw.load`. It holds the fitted rows too. The write is atomic."""
        storage.save(self, path)

    @property
    def _equation(self) -> Equation:
        return equation_of(self.process)

    def _internals(self) -> "Internals":
        return Internals(
            sample=self._sample,
            equation=self._equation,
            modelled=self._modelled,
            has_lagged_edges=self._has_lagged_edges,
            weighted_edges=self._weighted_edges,
            structural_impact=self._structural_impact,
            one_step_errors=self._one_step_errors,
            predict_from=self._predict_from,
        )

    def _forecast_start(self, steps: int, level: float, history: Any) -> Segments:
        check_integer("steps", steps, 1)
        check_fraction("level", level)
        require_memory(8.0 * steps * len(self.names), f"A {steps:,}-step forecast", "Take fewer.")
        return self._sample.segments if history is None else new_rows(self._sample, history)

    def _by_response(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index, self.names, copy=False).iloc[:, self._modelled]

    def _standard_sizes(self, columns: EdgeColumns) -> Floats:
        """The weights' sizes in standard units. A partial correlation has no units to remove."""
        scale = self._sample.scale
        is_coefficient = columns["directed"] | self._has_dag
        units = np.where(is_coefficient, scale[columns["source"]] / scale[columns["target"]], 1)
        return np.abs(columns["weight"]) * units

    def _dynamics(self, kind: Kind | None) -> tuple[Kind, Dynamics]:
        structural = self._structural_impact()
        kind = kind or ("orthogonal" if structural is None else "structural")
        return kind, Dynamics.of(self._equation, structural)

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"<{name}: {len(self.names)} series, order {self.order}, {self.nobs} rows>"

    # What a method supplies, or may replace.

    @property
    def _modelled(self) -> Ints:
        """The series that have equations."""
        return np.arange(len(self.names))

    def _edge_columns(self) -> EdgeColumns:
        raise NotImplementedError

    def _weighted_edges(self) -> EdgeColumns:
        """`_edge_columns`, less any of the method's own columns that are costly to compute."""
        return self._edge_columns()

    def _edge_strengths(self, columns: EdgeColumns) -> Floats:
        """What the summary ranks edges by. It must not depend on the series' units."""
        return self._standard_sizes(columns)

    def _lagged_scores(self) -> Floats:
        return lagged_scores(self._sample, self.order)

    def _contemporaneous_scores(self) -> Floats:
        return contemporaneous_scores(self._sample, lambda: self._one_step_errors(self._sample)[1])

    def _effective_coefficients(self) -> float | None:
        """How many free coefficients the lags amount to, where that is not simply their number."""
        return None

    def _own_plots(self) -> dict[str, Callable[[Any], Any]]:
        """Further kinds of plot, each a function from the axes to the figure."""
        return {}

    def _facts(self) -> dict[str, object]:
        return {}

    def _notes(self) -> list[str]:
        return []

    def _one_step_errors(self, sample: Sample) -> tuple[Ints, Floats]:
        rows = sample.window_ends(self.process.order)
        return rows, prediction.autoregressive_errors(self.process, sample.segments, rows)

    def _log_densities(self, sample: Sample) -> tuple[Ints, Floats]:
        rows, errors = self._one_step_errors(sample)
        return rows, self._equation.noise.log_density(errors)

    def _structural_impact(self) -> Floats | None:
        """(d, d): the immediate effect of each independent shock, where the fit has a DAG."""
        return None

    def _predict_ahead(
        self, data: Segments, steps: int, level: float
    ) -> tuple[Floats, Floats, Floats]:
        """Mean, lower and upper."""
        history, time = prediction.forecast_origin(data, self.process.order)
        mean = mean_path(self._equation, history, time, steps)
        return mean, *prediction.normal_interval(
            mean, error_variances(self._equation, steps), level
        )

    def _predict_from(self, data: Segments, origins: Ints, steps: int, level: float) -> Floats:
        """(3, origins, steps, modelled): `_predict_ahead` of the rows up to each origin.

        Each origin ends a complete lag window. A method with its own `_predict_ahead` is asked
        origin by origin, unless it replaces this too.
        """
        if type(self)._predict_ahead is not Fit._predict_ahead:  # noqa: SLF001
            histories = (data.between(0, origin + 1) for origin in origins.tolist())
            return np.stack([self._predict_ahead(rows, steps, level) for rows in histories], axis=1)
        mean = mean_paths(self._equation, data.values, origins, data.times(origins), steps)
        variances = error_variances(self._equation, steps)
        return np.stack([mean, *prediction.normal_interval(mean, variances, level)])


class Internals(NamedTuple):
    """What the package's other modules need of a fit, beyond its public interface."""

    sample: Sample
    equation: Equation
    modelled: Ints  # the series that have equations
    has_lagged_edges: bool
    weighted_edges: Callable[[], EdgeColumns]
    structural_impact: Callable[[], Floats | None]
    one_step_errors: Callable[[Sample], tuple[Ints, Floats]]  # the rows, and their errors
    predict_from: Callable[[Segments, Ints, int, float], Floats]  # see `Fit._predict_from`


def internals(fit: Fit) -> Internals:
    return fit._internals()  # noqa: SLF001


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a file that `Fit.save` wrote. No code in it is run."""
    fit: Fit = storage.read(path)
    return fit
