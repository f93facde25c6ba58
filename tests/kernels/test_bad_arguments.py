"""No argument can crash the process. Under the sanitizers, none reads or writes out of bounds."""

import time
import warnings
from contextlib import suppress

import numpy as np
import pytest

import lagweave as lw
from lagweave import kernels
from lagweave._support.runtime import Job
from lagweave.errors import NoEstimate
from lagweave.kernels._variant import core

POSITIVE = np.eye(4) + 0.3
CYCLE = np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)
STACK = 0.1 * np.arange(8.0).reshape(2, 2, 2) - 0.3
VALID = {
    "markov_blankets": {"gram": 50 * POSITIVE, "n_rows": 50, "targets": np.array([0, 2]),
        "candidates": np.arange(4), "gamma": 0.5, "max_size": 2, "n_threads": 2},
    "block_ldl": {"matrix": POSITIVE, "block_sizes": np.array([1, 2, 1])},
    "ips": {"covariance": POSITIVE, "graph": CYCLE, "tolerance": 1e-8, "n_threads": 2},
    "spectral_factor": {"coefficients": np.array([POSITIVE, 0.1 * CYCLE])},
    "stable_from_free": {"free": STACK},
    "free_from_stable": {"coefs": STACK},
    "coordinates_from_free": {"free": STACK},
    "free_from_coordinates": kernels.coordinates_from_free(STACK)._asdict(),
}  # fmt: skip
WRONG_KINDS = [
    None,
    "text",
    [],
    [[1, 2], [3]],
    {},
    1j,
    True,
    -1,
    0,
    2.5,
    np.nan,
    np.inf,
    10**14,
    10**30,
]
KERNELS = sorted(name for name in dir(core) if not name.startswith("_"))


def spoiled(value):
    """Variations that keep the value's type."""
    with np.errstate(all="ignore"):
        return list(variations(value))


def variations(value):
    if isinstance(value, np.ndarray):
        yield from (value[:0], value[:-1], value[..., :0], value[..., :-1], value[::-1], value.T)
        yield from (np.concatenate([value, value]), value[None], 0 * value, -value)
        is_real = value.dtype.kind == "f"
        yield from (value * 1e300, value * 1e-310) if is_real else (value + 1, value + 2**62)
        for cell in (np.nan, np.inf, 1e300) if is_real else (-1, 1000):
            for position in (0, -1)[: value.size]:
                changed = value.copy()
                changed.flat[position] = cell
                yield changed
    elif isinstance(value, tuple | list):
        is_struct = hasattr(value, "_make")
        rebuilt = value._make if is_struct else type(value)
        yield from () if is_struct else (value[:0], value[:-1])
        for k, item in enumerate(value[:7]):
            yield from (rebuilt([*value[:k], each, *value[k + 1 :]]) for each in spoiled(item))
    elif isinstance(value, float):
        yield from (-1.0, 0.0, np.nan, np.inf)
    elif isinstance(value, int | np.integer):
        yield from (-1, 0, value - 1, value + 1, 1000)


def numbers_in(result):
    if isinstance(result, tuple | list):
        return np.concatenate([[], *map(numbers_in, result)])
    return np.ravel(result)


@pytest.mark.filterwarnings("ignore::lagweave.ConvergenceWarning")
@pytest.mark.parametrize("name", kernels.__all__)
def test_a_public_kernel_gives_a_finite_answer_or_a_data_error(name):
    kernel, valid = getattr(kernels, name), VALID[name]
    wanted, refused = numbers_in(kernel(**valid)), 0
    for argument, value in valid.items():
        for wrong in [*spoiled(value), *WRONG_KINDS]:
            try:
                assert np.isfinite(numbers_in(kernel(**valid | {argument: wrong}))).all(), (
                    argument,
                    wrong,
                )
            except lw.DataError:
                refused += 1
    assert refused > 10 * len(valid)
    assert np.array_equal(numbers_in(kernel(**valid)), wanted)


@pytest.fixture(scope="module")
def recorded_calls():
    """For each compiled function, the arguments of its last call in some small fits."""
    calls = {}
    values = lw.Process(0.4 * np.eye(4) + 0.1, np.eye(4) + 0.4 * CYCLE).simulate(150, seed=0)

    def recording(name, kernel):
        def call(*arguments):
            calls[name] = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
            return kernel(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in KERNELS:
            patch.setattr(core, name, recording(name, getattr(core, name)))
        lw.BGVAR(order=1, sweeps=32, chains=1, seed=0).fit(values)
        lw.VARMA(order=(1, 1), method="bayes", draws=8, chains=1, seed=0).fit(
            values[:40, :2]
        ).forecast(1)
        lw.LatentGraph(order=1, n_latent=1, penalties=[0.2]).fit(values)
        lw.CausalVAR(order=1, graph=CYCLE).fit(values)
        lw.PLVAR(order=2, forbidden=[(0, 1)]).fit([values[:60], values[60:]]).edges()
        core.select_by_nodes(*calls["select_by_cliques"])
        core.polar_log_prior(STACK[0], 5.0)
    return calls


class Impatient(Job):
    """Stops a kernel that nonsense has sent on a long walk, as Ctrl-C would."""

    def __init__(self):
        super().__init__(2)
        self.deadline = time.monotonic() + 0.2

    def advance(self, units=1):
        if time.monotonic() > self.deadline:
            raise TimeoutError


@pytest.mark.parametrize("name", KERNELS)
def test_a_compiled_function_returns_or_raises(recorded_calls, name):
    valid, refused = recorded_calls[name], 0
    for position, value in enumerate(valid):
        for wrong in spoiled(value):
            arguments = [Impatient() if isinstance(a, Job) else a for a in valid]
            arguments[position] = wrong
            with suppress(TimeoutError, NoEstimate):
                try:
                    getattr(core, name)(*arguments)
                except (ValueError, TypeError, RuntimeError, IndexError):
                    refused += 1
    assert refused
