"""What fits have in common when their series also drive each other within a time step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagweave._support.arrays import Floats, frozen
from lagweave.results.edges import EdgeColumns
from lagweave.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StructuralFit(Fit):
    """`y_t = sum_l structural_coefs[l] @ y_{t-l} + u_t` from lag 0, with independent shocks u."""

    _has_dag = True

    @cached_property
    def structural_coefs(self) -> Floats:
        """(order + 1, d, d), indexed [lag, target, source]."""
        instant = self._standard_structure()[0] * self._sample.coefficient_units
        return frozen(np.concatenate([instant[None], self._structural_lags(instant)]))

    def _structural_impact(self) -> Floats:
        return self._sample.scale[:, None] * self._standard_structure()[1]

    def _edge_strengths(self, columns: EdgeColumns) -> Floats:
        return np.abs(columns["weight"] / columns["stderr"])

    # What a method supplies, or may replace.

    def _standard_structure(self) -> tuple[Floats, Floats]:
        """In standard units, each (d, d): the coefficients at lag 0, and the shocks' impact."""
        raise NotImplementedError

    def _structural_lags(self, instant: Floats) -> Floats:
        """(order, d, d): `(I - instant) @ coefs`"""
        return self.coefs - instant @ self.coefs
