"""How a VARMA fit is saved."""

from lagweave.estimators.varma.fit import VARMAFit
from lagweave.results.storage.common import fit_schema

SCHEMAS = (
    fit_schema(
        "varma",
        VARMAFit,
        {
            "parameters": "_parameters",
            "draws": "_draws",
        },
    ),
)
