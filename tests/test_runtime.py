"""CPU variants, the GIL, interrupts, progress and imports."""

import os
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
from lagweave._runtime import Job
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


def test_an_unknown_variant_is_refused():
    assert "Choose from" in python("-c", "import lagweave", LAGWEAVE_SIMD="mmx").stderr


def test_import_leaves_the_heavy_libraries_alone():
    modules = python("-c", "import sys, lagweave; print(*sys.modules)").stdout.split()
    assert "lagweave" in modules
    assert not {"cvxpy", "matplotlib", "networkx", "scipy.stats"} & set(modules)


@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_stops_a_kernel_that_has_released_the_gil(n_threads):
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
