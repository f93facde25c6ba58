"""The lagged edge scores, from explicit n x n matrices."""

import numpy as np


def lagged_scores(runs, order):
    """(d, d), with a zero diagonal, from unbroken runs of rows."""
    d, scale = runs[0].shape[1], np.concatenate(runs).std(axis=0)
    windows = np.array(
        [
            (run[t - order : t + 1][::-1] / scale).ravel()
            for run in runs
            for t in range(order, len(run))
        ]
    )
    present, past = np.split(windows - windows.mean(axis=0), [d], axis=1)
    n, df = len(past), len(past) - order - 1

    def regressions(variance):
        inverse = np.linalg.inv(np.eye(n) + variance / n * past @ past.T)
        for target, y in enumerate(present.T):
            own = past[:, target::d]
            gram = own.T @ inverse @ own
            fitted = own @ np.linalg.solve(gram, own.T @ inverse)
            projection = inverse - inverse @ fitted
            noise = y @ projection @ y / df
            deviance = (
                df * np.log(noise) + np.linalg.slogdet(gram)[1] - np.linalg.slogdet(inverse)[1]
            )
            yield deviance, inverse, noise, y - fitted @ y

    best = min(np.geomspace(1e-3, 1e7, 31), key=lambda v: sum(r[0] for r in regressions(v)))
    scores = np.zeros((d, d))
    for target, (_, inverse, noise, e) in enumerate(regressions(best)):
        for column, x in enumerate(past.T):
            if column % d != target:
                u = inverse @ x
                inflation = n * (u**2 @ e**2) / ((u @ u) * (e @ e) + 2 * (u @ e) ** 2)
                rest = np.delete(past, column, axis=1)
                weights = np.linalg.inv(np.eye(n) + best / n * rest @ rest.T)
                free = np.column_stack([x, past[:, target::d]])  # generalised least squares
                covariance = np.linalg.inv(free.T @ weights @ free)
                estimate = covariance[0] @ free.T @ weights @ present[:, target]
                z2 = estimate**2 / (noise * covariance[0, 0] + estimate**2 / df)
                scores[target, column % d] += z2 / max(inflation, 1)
    return scores
