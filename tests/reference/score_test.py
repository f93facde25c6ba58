"""The robust Granger test, with one explicit regression for each test."""

import numpy as np
from scipy import stats


def robust_granger(recordings, order, trend, target, source, lags, pairwise):
    """The statistic and p-value for those `lags` of `source`. Rows with NaN are gaps."""
    windows, times = [], []
    for values in recordings:
        for t in range(order, len(values)):
            if np.isfinite(window := values[t - order : t + 1][::-1]).all():
                windows.append(window)
                times.append(t)
    windows = np.array(windows)  # [row, lag, series]
    series = {target, source} if pairwise else range(windows.shape[2])
    others = [np.ones(len(times)), np.array(times)][: ["n", "c", "ct"].index(trend)]
    for lag in range(1, order + 1):
        others += [windows[:, lag, k] for k in series if k != source or lag not in lags]
    others = np.transpose(others)
    hat = others @ np.linalg.pinv(others)
    u, e = (x - hat @ x for x in (windows[:, lags, source], windows[:, 0, target]))
    leverage, q = hat.diagonal(), len(lags)
    terms = u * (e * (1 - leverage.mean()) ** 0.25 / (1 - leverage) ** 0.75)[:, None]
    inverse = np.linalg.inv(terms.T @ terms)
    statistic = (u.T @ e) @ inverse @ (u.T @ e)
    variance = max(2 * (q - np.sum(np.diag(terms @ inverse @ terms.T) ** 2)), q)
    return statistic / q, stats.gamma.sf(statistic, q * q / variance, scale=variance / q)
