"""How a SpectralGraph fit is saved."""

from lagweave.estimators.shared.frequency.stored import FREQUENCY_FIELDS
from lagweave.estimators.spectral.estimator import SpectralFit
from lagweave.results.storage.common import fit_schema

SCHEMAS = (fit_schema("spectral", SpectralFit, FREQUENCY_FIELDS),)
