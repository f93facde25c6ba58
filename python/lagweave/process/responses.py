"""How shocks spread: impulse responses and variance decompositions."""

from typing import Literal, TypeAlias

import numpy as np

from lagweave._arrays import Floats
from lagweave._checks import check_choice
from lagweave._runtime import require_memory
from lagweave.errors import DataError
from lagweave.process.forecasting import propagate
from lagweave.process.model import Process

Kind: TypeAlias = Literal["orthogonal", "generalized", "unit", "structural"]


def impact_matrix(
    process: Process, kind: Kind, structural: Floats | None, for_shares: bool = False
) -> Floats:
    """(d, d): column j is what shock j does to the innovations."""
    kinds = ["orthogonal", "generalized", "structural"] + ([] if for_shares else ["unit"])
    check_choice("kind", kind, kinds)
    if kind == "orthogonal":
        return process._noise.root
    if kind == "generalized":
        return process.sigma / np.sqrt(process.sigma.diagonal())
    if kind == "unit":
        return np.eye(process.n_series)
    if structural is None:
        raise DataError(
            "kind=\"structural\" needs a fit with a DAG, such as CausalVAR's or BGVAR's."
        )
    return structural


def impulse_responses(process: Process, impact: Floats, steps: int, cumulative: bool) -> Floats:
    """(steps + 1, d, shocks)"""
    require_memory(
        (steps + process.order + 3.0) * impact.size,
        "The array of responses",
        "Take fewer steps, or choose some shocks=.",
    )
    values = np.empty((steps + 1, *impact.shape))
    for step, response in enumerate(propagate(process, impact, steps + 1)):
        values[step] = response + values[step - 1] if cumulative and step else response
    return values


def variance_shares(process: Process, impact: Floats, steps: int) -> Floats:
    """(steps, d, d). Generalized shocks overlap, so each row is rescaled to sum to 1."""
    values = impulse_responses(process, impact, steps - 1, cumulative=False)
    with np.errstate(over="ignore"):
        np.cumsum(np.square(values, out=values), axis=0, out=values)
    return _normalize_rows(process, values)


def final_variance_shares(process: Process, impact: Floats, steps: int) -> Floats:
    """The last of `variance_shares`, without storing the others."""
    total = np.zeros(impact.shape)
    with np.errstate(over="ignore"):
        for response in propagate(process, impact, steps):
            total += response**2
    return _normalize_rows(process, total)


def _normalize_rows(process: Process, variances: Floats) -> Floats:
    variances /= process._require_finite(variances.sum(axis=-1, keepdims=True), "The variance")
    return variances
