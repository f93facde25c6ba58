"""What the programs share: block traces, and solving with a check on the status."""

import signal
import threading
import warnings
from typing import Any, TypeAlias

import cvxpy as cp

from lagweave.errors import DataError

Expression: TypeAlias = Any

_INTERIOR_POINT_UP_TO = 80  # rows of a matrix variable; the cost grows as their sixth power
_SCS_INTERRUPTED = -5  # its status after SIGINT


def block_traces(matrix: Expression, d: int) -> list[Expression]:
    """Sums along the block diagonals.

    A matrix polynomial is positive semidefinite on the unit circle exactly when its coefficients
    are these sums for some positive semidefinite matrix.
    """
    size = matrix.shape[0]
    return [
        sum(matrix[i : i + d, i + lag : i + lag + d] for i in range(0, size - lag, d))
        for lag in range(0, size, d)
    ]


def held_at(blocks: list[Expression], mask: Expression, values: Expression) -> list[Any]:
    """Constrains `blocks` to the stacked `values` where the (d, d) mask is 1.

    Where the mask is 0 the blocks are free, and `values` must be 0.
    """
    return [cp.vstack([cp.multiply(mask, block) for block in blocks]) == values]


def solve(problem: cp.Problem, name: str) -> None:
    """SCS first, being fastest; then Clarabel, which copes with bad conditioning."""
    attempts: dict[str, dict[str, Any]] = {"SCS": {"eps": 1e-7, "max_iters": 5000}}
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
                _solve_with(problem, solver, options)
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


def _solve_with(problem: cp.Problem, solver: str, options: dict[str, Any]) -> None:
    """`problem.solve`, taken in its three steps so that the solver's own status can be read.

    SCS catches Ctrl-C itself, and cvxpy reports that like any other failure. The signal is passed
    on to the program. If that raises nothing in this thread, the solver starts again.
    """
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=dict(options))
    while True:
        raw = chain.solve_via_data(problem, data, warm_start=True, solver_opts=dict(options))
        if solver != "SCS" or raw["info"]["status_val"] != _SCS_INTERRUPTED:
            break
        _interrupt_main_thread()
    problem.unpack_results(raw, chain, inverse)


def _interrupt_main_thread() -> None:
    main = threading.main_thread().ident
    if main is not None and hasattr(signal, "pthread_kill"):
        signal.pthread_kill(main, signal.SIGINT)  # also wakes it if it is waiting for this thread
    else:
        signal.raise_signal(signal.SIGINT)
