"""How a LatentGraph fit is saved."""

from lagweave.estimators.latent.estimator import LatentFit
from lagweave.estimators.shared.frequency.stored import FREQUENCY_FIELDS
from lagweave.results.storage.common import fit_schema

SCHEMAS = (
    fit_schema("latent", LatentFit, FREQUENCY_FIELDS | {"loadings": "loadings", "order": "_order"}),
)
