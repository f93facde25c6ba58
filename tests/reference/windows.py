import numpy as np


def lag_windows(recordings, order):
    """Rows (y_t, ..., y_{t-order}) without a gap, and their times."""
    rows, times = [], []
    for values in recordings:
        for t in range(order, len(values)):
            window = np.concatenate([values[t - lag] for lag in range(order + 1)])
            if np.isfinite(window).all():
                rows.append(window)
                times.append(t + 1)
    return np.array(rows), np.array(times)


def detrended_windows(recordings, order, trend="c"):
    windows, times = lag_windows(recordings, order)
    if trend == "n":
        return windows
    terms = np.vander(times, len(trend)).astype(float)
    return windows - terms @ np.linalg.lstsq(terms, windows, rcond=None)[0]
