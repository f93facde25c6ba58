"""How a ShrinkageVAR fit is saved."""

from lagweave.estimators.shrinkage.design import Design
from lagweave.estimators.shrinkage.fit import ShrinkageFit
from lagweave.results.storage.common import fit_schema
from lagweave.results.storage.schema import Schema

# `typical` holds positions in the grids of posterior.py, so a change to those needs a migration.
SCHEMAS = (
    fit_schema(
        "shrinkage",
        ShrinkageFit,
        {
            "design": "_design",
            "typical": "_typical",
            "borrowed": "_borrowed",
            "weighted_variances": "_weighted_variances",
        },
    ),
    Schema(
        "shrinkage.design",
        Design,
        {
            "order": "order",
            "has_unit_root": "has_unit_root",
            "noise_variances": "noise_variances",
            "weights": "weights",
            "lowest": "lowest",
            "highest": "highest",
        },
    ),
)
