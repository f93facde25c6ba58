"""The result of a dense VAR."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from lagweave._support.arrays import Floats, frozen, join_lags
from lagweave._support.checks import check_choice, check_fraction
from lagweave.estimators.shared.significance import (
    EDGE_FDR,
    SIGNIFICANCE_NOTE,
    adjust_pvalues,
    f_pvalues,
    normal_pvalues,
)
from lagweave.estimators.var.inference import Regression
from lagweave.results.edges import EdgeColumns, edge_columns, edge_frame
from lagweave.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VARFit(Fit):
    """A dense VAR. Its edges are the coefficients that pass `granger(by="lag")`."""

    _regression: Regression
    _method: str

    _title = "VAR: dense vector autoregression"

    @cached_property
    def stderr(self) -> Floats:
        """The standard errors of `coefs`."""
        return frozen(self._regression.coefficient_errors() * self._sample.coefficient_units)

    @property
    def pvalues(self) -> Floats:
        """Two-sided, for each of `coefs` on its own, from the normal law."""
        return normal_pvalues(self.coefs, self.stderr)

    def parameters(self) -> pd.DataFrame:
        """Each equation's terms, the intercept and trend included, with errors and p-values."""
        terms = ["intercept", "trend"][: self._sample.trend_terms]
        trend = np.stack([self.process.intercept, self.process.trend])[: len(terms)]
        trend_errors = self._regression.trend_errors() * self._sample.scale
        estimates = np.hstack([trend.T, join_lags(self.coefs)]).ravel()
        errors = np.hstack([trend_errors.T, join_lags(self.stderr)]).ravel()
        terms += [f"L{lag + 1}.{name}" for lag in range(self.order) for name in self.names]
        return pd.DataFrame(
            {"estimate": estimates, "stderr": errors, "pvalue": normal_pvalues(estimates, errors)},
            pd.MultiIndex.from_product([self.names, terms], names=["target", "term"]),
        )

    def granger(
        self,
        by: Literal["block", "lag"] = "block",
        *,
        pairwise: bool = False,
        alpha: float = 0.05,
        correction: Literal["fdr", "bonferroni"] | None = "fdr",
        df: Literal["equation", "system"] = "equation",
    ) -> pd.DataFrame:
        """F tests of whether each series helps to predict each other one.

        Args:
            by: "block" tests all of a source's lags together. "lag" tests each, and a series' own
                lags as well unless `pairwise`.
            pairwise: Leave the other series out of each test, instead of conditioning on them.
            alpha: The level at which `adjusted_pvalue` counts as `significant`.
            correction: "fdr" controls the false discovery rate over the whole table.
            df: The residual degrees of freedom of the target's "equation", or of the whole
                "system", which is statsmodels' convention and rejects too often in short samples.
        """
        check_choice("by", by, ("block", "lag"))
        check_fraction("alpha", alpha)
        check_choice("correction", correction, ("fdr", "bonferroni", None))
        check_choice("df", df, ("equation", "system"))
        tests = self._tests(by == "lag", pairwise, correction, df == "system")
        if by == "block":
            del tests["lag"]
        return edge_frame(tests | {"significant": tests["adjusted_pvalue"] <= alpha}, self.names)

    def _tests(
        self, by_lag: bool, pairwise: bool, correction: str | None, system: bool
    ) -> EdgeColumns:
        regression, d = self._regression, len(self.names)
        statistics, df = np.empty((0, d, d)), regression.residual_df
        if self.order and pairwise:
            statistics, df = regression.pairwise_f(by_lag)
        elif self.order:
            statistics = regression.conditional_f(by_lag)
        is_tested = ~np.eye(d, dtype=bool) | (by_lag and not pairwise)
        lag, target, source = np.nonzero(np.broadcast_to(is_tested, statistics.shape))
        df *= (2 if pairwise else d) if system else 1
        pvalues = f_pvalues(statistics[lag, target, source], 1 if by_lag else self.order, df)
        return {
            "source": source,
            "target": target,
            "lag": lag + 1,
            "statistic": statistics[lag, target, source],
            "pvalue": pvalues,
            "adjusted_pvalue": adjust_pvalues(pvalues, correction),
        }

    def _edge_columns(self) -> EdgeColumns:
        tests = self._tests(by_lag=True, pairwise=False, correction="fdr", system=False)
        tests = {
            name: values[tests["adjusted_pvalue"] <= EDGE_FDR] for name, values in tests.items()
        }
        where = tests["lag"] - 1, tests["target"], tests["source"]
        weights = self.coefs[where]
        return edge_columns(tests["source"], tests["target"], tests["lag"], True, weights) | {
            "stderr": self.stderr[where],
            "pvalue": tests["pvalue"],
            "adjusted_pvalue": tests["adjusted_pvalue"],
        }

    def _facts(self) -> dict[str, object]:
        return {"Method": self._method}

    def _notes(self) -> list[str]:
        return [SIGNIFICANCE_NOTE]
