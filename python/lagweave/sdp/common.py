"""What the programs share: block traces, and solving with a check on the status."""

import warnings
from typing import Any, TypeAlias

import cvxpy as cp

from lagweave.errors import DataError

Expression: TypeAlias = Any

_INTERIOR_POINT_UP_TO = 80  # rows of a matrix variable; the cost grows as their sixth power


def block_traces(matrix: Expression, d: int) -> list[Expression]:
    """Sums along the block diagonals.

    The polynomials that are positive on the unit circle are exactly those of positive matrices.
    """
    size = matrix.shape[0]
    return [
        sum(matrix[i : i + d, i + lag : i + lag + d] for i in range(0, size - lag, d))
        for lag in range(0, size, d)
    ]


def held_at(blocks: list[Expression], mask: Expression, values: Expression) -> list[Any]:
    """`blocks` equal the stacked `values` where the (d, d) mask is 1; elsewhere those are 0."""
    return [cp.vstack([cp.multiply(mask, block) for block in blocks]) == values]


def solve(problem: cp.Problem, name: str) -> None:
    """SCS first, being fastest; then Clarabel, which copes with bad conditioning."""
    attempts: dict[str, dict[str, Any]] = {
        "SCS": {"eps": 1e-7, "max_iters": 5000, "warm_start": True}
    }
    rows = max(variable.shape[0] for variable in problem.variables() if variable.ndim)
    if rows <= _INTERIOR_POINT_UP_TO:
        attempts["CLARABEL"] = {}
    else:
        attempts["SCS"]["max_iters"] = 50_000
    statuses = []
    for solver, options in attempts.items():
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # reported below
                problem.solve(solver=solver, **options)
        except cp.SolverError:
            statuses.append(f"{solver} failed")
            continue
        if problem.status == cp.OPTIMAL:
            return
        statuses.append(f"{solver} ended as {problem.status}")
    raise DataError(
        f"cvxpy could not solve the {name} program ({'; '.join(statuses)}), probably because the "
        'series are nearly collinear. The native solver with refit="max-entropy" copes with that.'
    )
