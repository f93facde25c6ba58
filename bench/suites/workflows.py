import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import lagweave as lw
from bench.inputs import sparse_series
from bench.measure import data_file, prose, ratio, size, table, timed
from bench.peers import statsmodels_var

TITLE = "Workflows"
TRUTH = lw.Process([[0.5, 0.1, 0], [0.3, 0.4, 0], [0, -0.3, 0.3]], np.eye(3) + 0.3)


def run():
    values, estimator = TRUTH.simulate(200, seed=0), lw.VAR(order=2, progress=False)
    peer = timed(lambda: statsmodels_var.monte_carlo_bands(values, 2, 1000), 1)
    ours = timed(lambda: lw.bootstrap(estimator, values, 1000, seed=0).irf(10), 1)
    long_job = partial(
        lw.bootstrap, lw.PLVAR(order=2, n_threads=1), sparse_series(150, 800), 160, seed=0
    )
    one, two = (timed(partial(long_job, n_jobs=workers), 1, 20) for workers in (1, 2))
    rows = [
        [
            "1,000 replicates of a VAR(2)'s responses",
            "statsmodels' Monte Carlo",
            peer,
            ours,
            ratio(peer, ours),
        ],
        [
            "160 replicates of PLVAR, 150 series, two workers",
            "one worker",
            one,
            two,
            ratio(one, two),
        ],
    ]
    yield table(["Case", "Baseline", "Its time", "lagweave", "Faster by"], rows)
    yield prose(
        f"PLVAR on a memory-mapped 4 GB array of 64 columns allocates {size(mapped_fit())}."
    )
    covered = np.mean(Parallel(-1)(delayed(coverage)(seed) for seed in range(60)))
    yield prose(f"""The 90% bands for a VAR(1)'s responses, 1 to 5 steps ahead, cover the truth
        {covered:.0%} of the time (60 data sets of 200 rows, 100 replicates each).""")

    yield prose("""F1 for the skeleton of NetSim's simulation 2 (Smith and others, 2011) at order 1,
        pooled over its 50 subjects, and as the mean of the first 6 on their own.""")
    estimators = (
        lw.PLVAR(),
        lw.VAR(),
        lw.CausalVAR(),
        lw.BGVAR(sweeps=4000, seed=0),
        lw.VARMA(),
        lw.SpectralGraph(),
        lw.LatentGraph(),
    )
    yield table(
        ["Method", "Pooled", "Each subject"], Parallel(-1)(map(delayed(netsim), estimators))
    )


def mapped_fit():
    with tempfile.TemporaryDirectory() as folder:
        block = sparse_series(64, 100_000)
        values = np.memmap(Path(folder, "rows"), float, "w+", shape=(80 * len(block), 64))
        values.reshape(80, *block.shape)[:] = block
        tracemalloc.start()
        lw.PLVAR(max_order=3).fit(values)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


def coverage(seed):
    bands = lw.bootstrap(lw.VAR(order=1), TRUTH.simulate(200, seed=seed), 100, seed=seed).irf(5)
    root = np.linalg.cholesky(TRUTH.sigma)
    true = np.array([np.linalg.matrix_power(TRUTH.coefs[0], step) @ root for step in range(6)])
    return np.mean(((bands.lower <= true) & (true <= bands.upper))[1:])


def netsim(estimator):
    warnings.simplefilter("ignore")
    data, estimator = data_file("netsim_sim2.csv"), estimator.replace(order=1)
    true = set(map(frozenset, data_file("netsim_sim2_edges.csv").iloc[:, :2].to_numpy()))

    def f1(rows):
        edges = estimator.fit(lw.segments(rows, subject="subject", beep="t")).edges()
        found = {
            frozenset(pair) for pair in edges[["source", "target"]].to_numpy() if pair[0] != pair[1]
        }
        return 2 * len(found & true) / (len(found) + len(true))

    own = np.mean([f1(rows) for _, rows in list(data.groupby("subject"))[:6]])
    return [type(estimator).__name__, f"{f1(data):.2f}", f"{own:.2f}"]
