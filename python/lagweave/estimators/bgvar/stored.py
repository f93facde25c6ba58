"""How a BGVAR fit is saved."""

from lagweave.estimators.bgvar.fit import BGVARFit
from lagweave.estimators.bgvar.posterior import Draws
from lagweave.results.storage.common import fit_schema
from lagweave.results.storage.schema import Schema

SCHEMAS = (
    fit_schema(
        "bgvar",
        BGVARFit,
        {
            "edge_probabilities": "edge_probabilities",
            "diagnostics": "diagnostics",
            "graph_bic": "graph_bic",
            "graph": "_graph",
            "draws": "_draws",
            "method": "_method",
        },
    ),
    Schema(
        "bgvar.draws",
        Draws,
        {
            "responses": "responses",
            "graph": "graph",
            "coefs": "coefs",
            "variances": "variances",
            "shifts": "shifts",
            "lines": "lines",
            "lags_are_reduced": "lags_are_reduced",
        },
    ),
)
