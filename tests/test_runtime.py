"""CPU variants, the GIL, interrupts, progress and imports."""

import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import lagweave as lw
import oversized
from lagweave._support.runtime import Job
from lagweave.kernels._blankets import search_blankets
from lagweave.kernels._pattern import Csr
from lagweave.kernels._variant import VARIANT, available_variants


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.parametrize("variant", [v for v in available_variants() if v != VARIANT])
def test_kernels_pass_on_the_other_variants(variant):
    shown = python("-c", "import lagweave; lagweave.show_config()", LAGWEAVE_SIMD=variant)
    assert f"CPU variant: {variant}" in shown.stdout
    kernel_tests = str(Path(__file__).parent / "kernels")
    run = python(
        "-m", "pytest", "-qx", "-p", "no:cacheprovider", kernel_tests, LAGWEAVE_SIMD=variant
    )
    assert run.returncode == 0, run.stdout


FIT_ALL = """
import sys, numpy as np, lagweave as lw
wide = lw.simulate.sparse_var(130, seed=0).simulate(600, seed=0)
hidden = lw.simulate.latent_var(8, edges=3, strength=5, seed=0).simulate(3000, seed=0)
fits = [
    *(method(max_order=3).fit(wide) for method in (lw.PLVAR, lw.VAR, lw.CausalVAR)),
    *(method(order=1).fit(hidden) for method in (lw.SpectralGraph, lw.LatentGraph)),
    lw.VARMA(order=(0, 1)).fit(hidden[:, :4]),
    lw.BGVAR(order=2, sweeps=1000, seed=0).fit(hidden[:200]),
]
np.savez(sys.argv[1], *(part for fit in fits for part in (fit.coefs, fit.sigma,
fit.edges().weight)))
"""


def test_neither_variant_nor_threads_change_a_fit(tmp_path):
    settings = [{"LAGWEAVE_SIMD": name, "OMP_NUM_THREADS": "2"} for name in available_variants()]
    results = []
    for number, environment in enumerate([{"OMP_NUM_THREADS": "1"}, *settings]):
        run = python("-c", FIT_ALL, tmp_path / f"{number}.npz", **environment)
        assert run.returncode == 0, run.stderr
        results.append(dict(np.load(tmp_path / f"{number}.npz")))
    for found in results[1:]:
        for name, wanted in results[0].items():
            np.testing.assert_allclose(found[name], wanted, atol=1e-8, err_msg=name)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_requests_beyond_the_limits_are_refused_under_a_memory_cap():
    for name, (message, _) in oversized.refusals().items():
        assert re.match(r"DataError: .*(GB of memory|limit is|cvxpy would take)", message), name


def test_an_unknown_variant_is_refused():
    assert "Choose from" in python("-c", "import lagweave", LAGWEAVE_SIMD="mmx").stderr


def test_a_blas_with_64_bit_integers_is_refused():
    build = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    run = python("-c", f"import scipy; scipy.show_config = lambda mode: {build}; import lagweave")
    assert "64-bit integers" in run.stderr


def test_import_leaves_the_heavy_libraries_alone():
    modules = python("-c", "import sys, lagweave; print(*sys.modules)").stdout.split()
    assert "lagweave" in modules
    assert not {"cvxpy", "matplotlib", "networkx", "scipy.stats"} & set(modules)


@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_stops_a_kernel_that_has_released_the_gil(n_threads, request):
    inherited = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    class Counter(Job):
        done = 0

        def advance(self, units=1):
            self.done += units

    gram, job, targets = 0.5 + 0.5 * np.eye(400), Counter(n_threads), np.arange(100_000) % 400
    unconstrained = Csr.empty(len(targets))
    # The timer's thread can only run, and send the signal, if the kernel lets go of the GIL.
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        search_blankets(
            gram, None, n_rows=10**6, gamma=0.5, targets=targets, first_candidate=0, counts=[400],
            max_size=60, required=unconstrained, forbidden=unconstrained, job=job,
        )  # fmt: skip
    assert job.done < len(targets) / 2


def test_progress_goes_to_standard_error_and_only_when_asked(frame, capsys):
    lw.PLVAR().fit(frame)
    assert capsys.readouterr() == ("", "")
    lw.PLVAR(progress=True).fit(frame)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Lagged parents" in err


def test_blas_threads_are_restored_after_overlapping_fits(frame):
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        fits = list(pool.map(lw.PLVAR().fit, [frame] * 24))
        assert threadpool_info() == before
    assert all(np.array_equal(fit.coefs, fits[0].coefs) for fit in fits)
