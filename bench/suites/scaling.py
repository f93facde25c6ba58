import os
import sys
import time
from contextlib import contextmanager
from functools import partial
from unittest import mock

import lagweave as lw
from bench.inputs import sparse_series
from bench.measure import duration, in_fresh_process, peak_growth, prose, ratio, size, table, timed
from bench.suites import varma
from lagweave.kernels._variant import VARIANT, available_variants, core
from tests import oversized

TITLE = "Growth, threads and CPU variants"


def spectral_series(d, n_rows):
    return lw.simulate.spectral_var(d, edges=d, order=1, seed=0).simulate(n_rows, seed=0)


def latent_series(d, n_rows):
    return lw.simulate.latent_var(d, edges=d // 2, strength=5, seed=0).simulate(n_rows, seed=0)


# An estimator, its data, and the series and rows of the small case.
CASES = [
    (lw.PLVAR(max_order=3), sparse_series, 200, 1000),
    (lw.VAR(max_order=5), sparse_series, 30, 5000),
    (lw.CausalVAR(order=2), sparse_series, 30, 5000),
    (lw.BGVAR(order=2, sweeps=2000, seed=0), sparse_series, 5, 500),
    (lw.VARMA(order=(1, 1)), varma.series, 2, 2000),
    (lw.SpectralGraph(order=1), spectral_series, 8, 5000),
    (lw.LatentGraph(order=1, n_latent=1), latent_series, 3, 5000),
]


def run():
    yield prose("""One case for each method, and the same with ten times the rows and with ten times
        the series. Memory is for the last.""")
    wide, rows = [in_fresh_process(wide_case, number) for number in range(len(CASES))], []
    for (estimator, make, d, n), (widened, memory) in zip(CASES, wide, strict=True):
        small, long = (timed(partial(estimator.fit, make(d, k)), 9, 1) for k in (n, 10 * n))
        growth = (f"{each} ({ratio(each, small)})" for each in (long, widened))
        rows.append([f"`{estimator}`", f"{d} x {n:,}", small, *growth, size(memory)])
    yield table(["Estimator", "Series x rows", "Time", "10 x rows", "10 x series", "Memory"], rows)

    yield prose("""The cases with ten times the series, on one thread and with each CPU variant of
        the kernels. BLAS chooses its own instructions, whichever variant calls it.""")
    columns = {f"{VARIANT}, {os.cpu_count()} threads": [each for each, _ in wide]}
    columns[f"{VARIANT}, 1 thread"] = in_fresh_process(wide_times, OMP_NUM_THREADS="1")
    for variant in available_variants():
        if variant != VARIANT:
            columns[variant] = in_fresh_process(wide_times, LAGWEAVE_SIMD=variant)
    names = [type(case[0]).__name__ for case in CASES]
    yield table(["Method", *columns], list(zip(names, *columns.values(), strict=True)))

    yield prose("How much of a fit is spent outside the kernels, in Python and NumPy:")
    rows = [outside_kernels(lw.PLVAR(max_order=5), d, 800) for d in (20, 80, 320)]
    yield table(["PLVAR, `max_order=5`, 800 rows", "Time", "Outside the kernels"], rows)

    if sys.platform == "linux":
        times = [seconds for _, seconds in oversized.refusals().values()]
        yield prose(f"""With 2 GB of address space, the slowest of {len(times)} requests beyond
            [the limits](scaling.md#limits) is refused in {duration(max(times))}.""")


def wide_case(number):
    estimator, make, d, n = CASES[number]
    estimator.fit(make(d, n))  # imports what the method needs
    call = partial(estimator.fit, make(10 * d, n))
    first, memory = peak_growth(call)
    timing = first if first.seconds > 2 else timed(call, 5, 2)
    return timing._replace(result=None), memory


def wide_times():
    return [wide_case(number)[0] for number in range(len(CASES))]


def outside_kernels(estimator, d, n_rows):
    call, repeats = partial(estimator.fit, sparse_series(d, n_rows)), 4000 // d
    whole = timed(call, repeats)
    with kernel_clock() as inside:
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        share = 1 - sum(inside) / (time.perf_counter() - start)
    return [f"{d} series", whole, f"{share:.0%}"]


@contextmanager
def kernel_clock():
    """A list that gains the duration of each call of a compiled function."""
    durations = []

    def clocked(kernel, *arguments):
        start = time.perf_counter()
        result = kernel(*arguments)
        durations.append(time.perf_counter() - start)
        return result

    kernels = {name: partial(clocked, f) for name, f in vars(core).items() if name[0] != "_"}
    with mock.patch.multiple(core, **kernels):
        yield durations
