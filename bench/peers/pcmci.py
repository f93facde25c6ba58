"""tigramite's PCMCI with the partial-correlation test."""

import numpy as np
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

from bench.peers.answer import Answer

_MISSING = -1e30


def lagged_graph(data, max_order):
    method = PCMCI(DataFrame(data), ParCorr())
    p_values = method.run_pcmci(tau_min=1, tau_max=max_order)["p_matrix"]
    corrected = method.get_corrected_pvalues(p_values, tau_min=1, tau_max=max_order)
    return corrected[:, :, 1:].transpose(2, 1, 0) < 0.05


def answer(recordings, order):
    """Scores are the sizes of the partial correlations, at a pair's strongest lag."""
    values = np.nan_to_num(recordings, nan=_MISSING)
    flag = _MISSING if np.isnan(recordings).any() else None
    method = PCMCI(DataFrame(values, analysis_mode="multiple", missing_flag=flag), ParCorr())
    results = method.run_pcmci(tau_min=0, tau_max=order)
    corrected = method.get_corrected_pvalues(results["p_matrix"], tau_min=1, tau_max=order)
    sizes = np.abs(results["val_matrix"]).transpose(2, 1, 0)
    return Answer((corrected[:, :, 1:] < 0.05).any(axis=2).T, sizes[1:].max(axis=0), sizes[0])
