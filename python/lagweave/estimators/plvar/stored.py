"""How a PLVAR fit is saved."""

from lagweave.estimators.plvar.fit import PLVARFit
from lagweave.estimators.plvar.graphs import Graphs
from lagweave.results.storage.common import fit_schema
from lagweave.results.storage.schema import Schema

SCHEMAS = (
    fit_schema(
        "plvar",
        PLVARFit,
        {
            "graphs": "_structure",
            "information": "_information",
        },
    ),
    Schema(
        "plvar.graphs",
        Graphs,
        {
            "order": "order",
            "nobs": "nobs",
            "criteria": "criteria",
            "names": "names",
            "parents": "parents",
            "links": "links",
        },
    ),
)
