"""The result of PLVAR."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from lagweave._support.arrays import Bools, Floats, row_of_slots
from lagweave._support.runtime import Job
from lagweave.estimators.plvar.graphs import Graphs
from lagweave.kernels._pattern import Csr
from lagweave.kernels._variant import core
from lagweave.process.lags import SparseLags
from lagweave.process.noise import SparseNoise
from lagweave.results.edges import EdgeColumns
from lagweave.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PLVARFit(Fit):
    """A sparse VAR.

    In `edges()`, a lagged edge's weight is its coefficient, and a contemporaneous edge's is the
    partial correlation of the innovations. `score` is what the edge adds to the log
    pseudo-likelihood. `stderr` takes the graph as given.
    """

    _structure: Graphs
    _information: Csr  # of the coefficients in standard units

    _title = "PLVAR: sparse vector autoregression"
    _relies_on_gaussian_noise = False

    @property
    def lagged_graph(self) -> Bools:
        """(order, d, d), indexed [lag, target, source]."""
        return self._structure.lagged_graph

    @property
    def contemporaneous_graph(self) -> Bools:
        """(d, d), symmetric: where the precision is not zero, off the diagonal."""
        return self._structure.contemporaneous_graph

    @property
    def precision(self) -> Floats:
        """(d, d), the inverse of sigma."""
        return self._equation.noise.precision

    @cached_property
    def _coefficient_errors(self) -> Floats:
        standard = np.sqrt(core.inverse_diagonal(self._information, Job()))
        errors = SparseLags(self._structure.parents._replace(data=standard), self.order)
        return errors.rescaled(self._sample.scale).rows.data

    def _weighted_edges(self) -> EdgeColumns:
        noise = cast(SparseNoise, self._equation.noise)
        precision = noise.sparse_precision
        partial = -precision.data * noise.scale[row_of_slots(precision)]
        partial = (partial * noise.scale[precision.indices])[self._structure.is_listed]
        weights = np.concatenate([self._equation.lags.matrix.data, partial])
        return self._structure.edge_columns() | {"weight": weights}

    def _edge_columns(self) -> EdgeColumns:
        columns = self._weighted_edges()
        partial, score = columns["weight"][~columns["directed"]], columns.pop("score")
        # For a partial correlation this is the complete graph's standard error, an upper bound.
        errors = np.concatenate([self._coefficient_errors, (1 - partial**2) / np.sqrt(self.nobs)])
        return columns | {"stderr": errors, "score": score}

    def _facts(self) -> dict[str, object]:
        return {
            "Lagged edges": len(self._structure.parents.data),
            "Contemporaneous edges": int(self._structure.is_listed.sum()),
        }
