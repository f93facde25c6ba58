import numpy as np
import pytest

import lagweave as lw


@pytest.mark.parametrize("seed", range(5))
def test_sparse_var_is_what_was_asked_for(seed):
    truth = lw.simulate.sparse_var(30, order=3, parents=4, neighbours=2, seed=seed)
    sizes = np.abs(truth.process.coefs[truth.lagged_graph])
    assert truth.lagged_graph.sum(axis=(0, 2)).tolist() == [4] * 30
    assert 0.15 <= sizes.min() < sizes.max() <= 0.35
    assert truth.contemporaneous_graph.sum() == 60
    assert np.abs(np.linalg.inv(truth.process.sigma)[truth.contemporaneous_graph]).min() > 0.149
    assert truth.process.spectral_radius < 1
