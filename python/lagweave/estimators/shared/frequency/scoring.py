"""Criteria for a graph, with the effective number of parameters (Maanan, 2018, 3.3 and 4.3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagweave._support.arrays import Floats
from lagweave.data.sample import Sample
from lagweave.estimators.shared.criteria import corrected_aic, linear_criteria, log_fpe, rnml

GRAPH_CRITERIA = ("aic", "aicc", "bic", "hq", "fpe", "rnml", "ebic", "ebic-fd", "rnml-fd")


def count_parameters(order: Any, d: int, edges: Any) -> Any:
    """The free coefficients of the inverse spectrum."""
    return d * (order + 1) + edges * (2 * order + 1)


@dataclass(frozen=True)
class Scoring:
    sample: Sample
    standardize: bool

    def explained(self, sigma: Floats) -> float:
        """tr(variance - sigma), in the units that RNML is scored in."""
        shares = 1 - sigma.diagonal()
        return float(shares.sum() if self.standardize else shares @ self.sample.scale**2)

    def criteria(
        self, misfit: Floats, explained: Floats, edges: Floats, parameters: Floats
    ) -> dict[str, Floats]:
        """Per row, from an entry for each candidate. `misfit` is in standard units."""
        from scipy.special import gammaln

        n, d = self.sample.n_windows(0), self.sample.n_series
        log_det, pairs = misfit + self.sample.log_volume, d * (d - 1) // 2
        columns = linear_criteria(log_det, n, parameters)
        normalized = rnml(misfit if self.standardize else log_det, n, d, parameters, explained)
        log_patterns = gammaln(pairs + 1) - gammaln(edges + 1) - gammaln(pairs - edges + 1)
        for_dimension = 4 * parameters * np.log(d) / n
        return columns | {
            "aicc": corrected_aic(log_det, n, parameters, n),
            "fpe": log_fpe(log_det, n, d, parameters / d),
            "rnml": normalized,
            "ebic": columns["bic"] + 2 * log_patterns / n,
            "ebic-fd": columns["bic"] + for_dimension,
            "rnml-fd": normalized + for_dimension,
        }
