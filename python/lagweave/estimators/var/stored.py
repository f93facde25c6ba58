"""How a VAR fit is saved."""

from lagweave.estimators.var.fit import VARFit
from lagweave.estimators.var.inference import Regression
from lagweave.results.storage.common import fit_schema
from lagweave.results.storage.schema import Schema

SCHEMAS = (
    fit_schema(
        "var",
        VARFit,
        {
            "regression": "_regression",
            "method": "_method",
        },
    ),
    Schema(
        "var.regression",
        Regression,
        {
            "root": "root",
            "n_series": "n_series",
            "residual_df": "residual_df",
            "trend_lines": "trend_lines",
            "trend_variances": "trend_variances",
        },
    ),
)
