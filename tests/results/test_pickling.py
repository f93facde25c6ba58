"""A fit that comes back from a worker is as read-only as the one that was sent."""

import copy
import pickle

import numpy as np
import pytest

import lagweave as lw

ESTIMATORS = [
    lw.PLVAR(order=1),
    lw.VAR(order=1),
    lw.CausalVAR(order=1),
    lw.BGVAR(order=1, sweeps=2000, seed=0),
    lw.VARMA(order=(1, 0)),
    lw.SpectralGraph(order=1),
]


def read_only_arrays(result):
    values = {
        name: getattr(result, name, None)
        for name in dir(result)
        if name[0] != "_" and name != "diagnostics"
    }
    return {n for n, v in values.items() if isinstance(v, np.ndarray) and not v.flags.writeable}


@pytest.mark.filterwarnings("ignore::lagweave.ConvergenceWarning")
@pytest.mark.parametrize("clone", [lambda x: pickle.loads(pickle.dumps(x, 4)), copy.deepcopy])
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_arrays_stay_read_only(frame, estimator, clone):
    fit = estimator.fit(frame)
    before_use = clone(fit)
    wanted, of_process = read_only_arrays(fit), read_only_arrays(fit.process)
    assert {"coefs", "sigma", "mean"} <= wanted
    for cloned in (before_use, clone(fit)):
        assert read_only_arrays(cloned) >= wanted
        assert read_only_arrays(cloned.process) >= of_process
