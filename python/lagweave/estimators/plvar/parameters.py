"""Maximum-likelihood parameters under the graphs' zeros."""

import math

import numpy as np

from lagweave._support.arrays import row_of_slots
from lagweave._support.runtime import Job
from lagweave.data.gram import LaggedGram
from lagweave.errors import ConvergenceWarning, DataError, NoEstimate, warn
from lagweave.estimators.plvar.fit import PLVARFit
from lagweave.estimators.plvar.graphs import Graphs
from lagweave.kernels._structs import SparseMle, SparseMleProblem
from lagweave.kernels._variant import core
from lagweave.process.equation import Equation
from lagweave.process.lags import SparseLags
from lagweave.process.model import process_of
from lagweave.process.noise import SparseNoise

_TOLERANCE = 1e-6  # in standard errors
_MAX_ROUNDS = 2000


def fit_parameters(gram: LaggedGram, graphs: Graphs, job: Job) -> PLVARFit:
    sample, n, d = gram.sample, gram.n_rows, gram.sample.n_series
    parents, links = graphs.parents, graphs.links
    with job.stage("Parameters"):
        found = _maximize(gram, graphs, job)

    scale = sample.scale
    precision = found.precision / (scale[row_of_slots(links)] * scale[links.indices])
    lags = SparseLags(parents._replace(data=found.coefficients), graphs.order).rescaled(scale)
    noise = SparseNoise(links._replace(data=precision))
    deviance = d * np.log(2 * math.pi * math.e) - found.log_det_precision + sample.log_volume
    return PLVARFit(
        process=process_of(Equation.around(gram.trend_lines(), lags, noise)),
        nobs=n,
        loglik=-n / 2 * deviance,
        converged=found.converged,
        _criteria=graphs.criteria,
        _sample=sample,
        _structure=graphs,
        _information=found.information,
    )


def _maximize(gram: LaggedGram, graphs: Graphs, job: Job) -> SparseMle:
    def alternate(max_rounds: int) -> SparseMle:
        problem = SparseMleProblem(
            gram.n_rows, graphs.parents, graphs.links, _TOLERANCE, max_rounds
        )
        return core.fit_sparse_mle(gram.implicit, problem, job)

    try:
        result = alternate(_MAX_ROUNDS)
    except NoEstimate as failure:
        series = gram.sample.named(failure.nodes)
    else:
        if not result.converged:
            warn(
                "The parameters did not reach the likelihood's maximum, probably because some "
                "series are nearly collinear. The graphs are not affected.",
                ConvergenceWarning,
            )
        return result

    try:
        result = alternate(1)
    except NoEstimate:
        raise DataError(
            f"The residuals of {series} are collinear, so their precision does not exist. "
            "Drop one of them; or, if the rows are few, raise gamma or lower max_parents."
        ) from None
    warn(
        f"The likelihood has no maximum, because some combination of {series} is an exact function "
        "of lagged values. The coefficients are by least squares instead; the graphs are not "
        "affected.",
        ConvergenceWarning,
    )
    return result
