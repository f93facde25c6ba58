"""How a CausalVAR fit is saved."""

from lagweave.estimators.causal.fit import CausalFit
from lagweave.estimators.causal.paths import Paths
from lagweave.results.storage.common import fit_schema
from lagweave.results.storage.schema import Schema

SCHEMAS = (
    fit_schema(
        "causal",
        CausalFit,
        {
            "paths": "_paths",
            "arcs": "_arcs",
            "partial_correlations": "_partial_correlations",
            "past_covariance": "_past_covariance",
            "residual_df": "_residual_df",
            "ordering_source": "_ordering_source",
        },
    ),
    Schema(
        "causal.paths",
        Paths,
        {
            "ordering": "ordering",
            "coefs": "coefs",
            "variances": "variances",
        },
    ),
)
