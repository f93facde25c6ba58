"""tigramite's PCMCI with the partial-correlation test."""

from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI


def lagged_graph(data, max_order):
    method = PCMCI(DataFrame(data), ParCorr())
    p_values = method.run_pcmci(tau_min=1, tau_max=max_order)["p_matrix"]
    corrected = method.get_corrected_pvalues(p_values, tau_min=1, tau_max=max_order)
    return corrected[:, :, 1:].transpose(2, 1, 0) < 0.05
