import numpy as np
import pytest

from lagweave._support.runtime import Job
from lagweave.data import moments, sample
from lagweave.data.gram import lagged_gram
from lagweave.data.preparation import prepare
from reference.windows import detrended_windows


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("gaps", [0, 0.05, 0.3])
@pytest.mark.parametrize("chunk_rows", [2, 17, 4096])
@pytest.mark.parametrize("d", [1, 6, 101])
def test_gram_equals_that_of_the_lagged_matrix(rng, monkeypatch, trend, gaps, chunk_rows, d):
    monkeypatch.setattr(sample, "_CHUNK_ROWS", chunk_rows)
    monkeypatch.setattr(sample, "_CHUNK_CELLS", 0)
    recordings = [5 + rng.normal(size=(rows, d)).cumsum(axis=0) for rows in (70, 2, 41)]
    for values in recordings:
        values[rng.random(len(values)) < gaps, -1] = np.nan
    prepared = prepare(recordings, trend, "drop")
    summed = moments.lagged_moments(prepared, 3, Job())
    for order in range(4):
        gram, windows = lagged_gram(summed, order), detrended_windows(recordings, order, trend)
        windows /= np.tile(prepared.scale, order + 1)
        assert gram.n_rows == len(windows)
        np.testing.assert_allclose(gram.dense, windows.T @ windows, atol=1e-9)
        np.testing.assert_allclose(gram.diagonal(), (windows**2).sum(axis=0))


@pytest.mark.parametrize("d", [1, 3, 4, 5, 12, 13, 25, 100])
def test_products_of_few_series_are_right_at_every_tile_boundary(rng, d):
    prepared = prepare(rng.normal(size=(230, d)), "c", "raise")
    z = prepared.standardized(slice(0, 230))
    for max_lag in (0, 1, 5):
        plain = [z[lag:].T @ z[: len(z) - lag] for lag in range(max_lag + 1)]
        products = moments.lagged_moments(prepared, max_lag, Job()).products
        np.testing.assert_allclose(products, plain, atol=1e-11)


def test_wide_products_are_the_same_in_tiles(rng):
    prepared = prepare(rng.normal(size=(60, 1101)), "c", "raise")
    z = prepared.standardized(slice(0, 60))
    products = moments.lagged_moments(prepared, 1, Job()).products
    np.testing.assert_allclose(products, [z.T @ z, z[1:].T @ z[:-1]], atol=1e-12)


@pytest.mark.parametrize("max_lag", range(2, 8))
@pytest.mark.parametrize(("n_rows", "d"), [(300, 101), (3003, 130), (259, 530)])
def test_lags_that_share_their_products_lose_little_precision(rng, monkeypatch, max_lag, n_rows, d):
    monkeypatch.setattr(sample, "_CHUNK_ROWS", 1401)
    monkeypatch.setattr(sample, "_CHUNK_CELLS", 0)
    values = rng.normal(size=(n_rows, d))
    values[:, ::2] = values[:, ::2].cumsum(axis=0)
    values[-1, 0] = np.nan
    prepared = prepare(values, "c", "drop")
    z = prepared.standardized(slice(0, n_rows - 1))
    products = moments.lagged_moments(prepared, max_lag, Job()).products
    plain = [z[lag:].T @ z[: len(z) - lag] for lag in range(max_lag + 1)]
    assert np.abs(products - plain).max() < 2e-14 * n_rows
