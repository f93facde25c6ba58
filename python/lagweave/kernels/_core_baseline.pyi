# Every CPU variant has this interface. Shapes and meanings are in the C++ headers.
from collections.abc import Sequence
from typing import TypeAlias

from lagweave._arrays import Floats, Ints, Sparse
from lagweave._runtime import Job

_Csr: TypeAlias = tuple[Floats, Ints, Ints]

# fmt: off
def search_blankets(
    products: Floats, correction: Floats, n_rows: int, gamma: float, targets: Ints,
    first_candidate: int, counts: Sequence[int], max_size: int, required: Sparse,
    forbidden: Sparse, job: Job, /,
) -> list[tuple[_Csr, Floats, Floats, Ints]]: ...
def gram_congruence(
    products: Floats, correction: Floats, weights: Sparse, out: Floats, job: Job, /
) -> None: ...
def fit_sparse_mle(
    products: Floats, correction: Floats, n_rows: int, families: Sparse, graph: Sparse,
    tolerance: float, max_rounds: int, job: Job, /,
) -> tuple[Floats, Floats, _Csr, float, int, bool]: ...
def inverse_diagonal(matrix: Sparse, job: Job, /) -> Floats: ...
def run_dense_recursion(lags: Floats, order: int, path: Floats, job: Job, /) -> None: ...
def run_sparse_recursion(lags: Sparse, order: int, path: Floats, job: Job, /) -> None: ...
def solve_yule_walker(autocovariances: Floats, job: Job, /) -> tuple[Floats, Floats]: ...
