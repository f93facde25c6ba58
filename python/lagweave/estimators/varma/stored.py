"""How a VARMA fit is saved."""

from lagweave.estimators.varma.fit import VARMAFit
from lagweave.results.storage.common import fit_schema
from lagweave.results.storage.schema import Added

SCHEMAS = (
    fit_schema(
        "varma",
        VARMAFit,
        {
            "parameters": "_parameters",
            "draws": "_draws",
            "penalized": Added("_is_penalized", False),
        },
    ),
)
