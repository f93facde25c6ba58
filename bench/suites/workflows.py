import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import lagweave as lw
from bench.inputs import sparse_model, sparse_series
from bench.measure import (
    data_file,
    in_fresh_process,
    memory_status,
    prose,
    ratio,
    size,
    table,
    timed,
)
from bench.peers import statsmodels_var

TITLE = "Workflows"
TRUTH = lw.Process([[0.5, 0.1, 0], [0.3, 0.4, 0], [0, -0.3, 0.3]], np.eye(3) + 0.3)


def run():
    values, estimator = TRUTH.simulate(200, seed=0), lw.VAR(order=2, progress=False)
    peer = timed(lambda: statsmodels_var.monte_carlo_bands(values, 2, 1000), 3, 15)
    ours = timed(lambda: lw.bootstrap(estimator, values, 1000, seed=0).irf(10), 9)
    long_job = partial(
        lw.bootstrap, lw.PLVAR(order=2, n_threads=1), sparse_series(150, 800), 800, seed=0
    )
    one, two = (timed(partial(long_job, n_jobs=workers), 2, 15) for workers in (1, 2))
    rows = [
        [
            "1,000 replicates of a VAR(2)'s responses",
            "statsmodels' Monte Carlo",
            peer,
            ours,
            ratio(peer, ours),
        ],
        [
            "800 replicates of PLVAR, 150 series, two workers",
            "one worker",
            one,
            two,
            ratio(one, two),
        ],
    ]
    yield table(["Case", "Baseline", "Its time", "lagweave", "Faster by"], rows)
    time, memory = in_fresh_process(mapped_fit)
    yield f"PLVAR on a memory-mapped 4 GB array of 64 columns takes {time} and {size(memory)}."
    covered = np.mean(Parallel(-1)(delayed(coverage)(seed) for seed in range(400)))
    yield prose(f"""The 90% bands for a VAR(1)'s responses, 1 to 5 steps ahead, cover the truth
        {covered:.0%} of the time (400 data sets of 200 rows, 500 replicates each).""")

    true, false = selection_frequencies()
    yield prose(f"""In 100 block replicates of PLVAR on 20 series of 800 rows, a true lagged edge is
        selected {true:.0%} of the time on average, and a false one {false:.1%}.""")

    yield prose("""F1 for the skeleton of NetSim's simulation 2 (Smith and others, 2011) at order 1,
        pooled over its 50 subjects, and as the mean of the first 10 on their own.""")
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
    """The time, and the peak growth of the memory that the process owns, sampled every 5 ms."""
    process, length = sparse_model(64).process, 100_000
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        values = np.memmap(Path(folder, "rows"), float, "w+", shape=(80 * length, 64))
        for seed, block in enumerate(values.reshape(80, length, 64)):
            block[:] = process.simulate(length, seed=seed)
        sizes = [memory_status("RssAnon")]
        fitting = pool.submit(timed, partial(lw.PLVAR(max_order=3).fit, values), 0)
        while wait([fitting], 0.005).not_done:
            sizes.append(memory_status("RssAnon"))
    return str(fitting.result()), max(sizes) - sizes[0]


def coverage(seed):
    bands = lw.bootstrap(lw.VAR(order=1), TRUTH.simulate(200, seed=seed), 500, seed=seed).irf(5)
    root = np.linalg.cholesky(TRUTH.sigma)
    true = np.array([np.linalg.matrix_power(TRUTH.coefs[0], step) @ root for step in range(6)])
    return np.mean(((bands.lower <= true) & (true <= bands.upper))[1:])


def selection_frequencies():
    truth = sparse_model(20).lagged_graph
    result = lw.bootstrap(lw.PLVAR(order=2), sparse_series(20, 800), 100, seed=0, method="block")
    shares, position = np.zeros(truth.shape), result.fit.names.index
    for edge in result.edges().query("lag > 0").itertuples():
        shares[edge.lag - 1, position(edge.target), position(edge.source)] = edge.frequency
    return shares[truth].mean(), shares[~truth].mean()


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

    own = np.mean([f1(rows) for _, rows in list(data.groupby("subject"))[:10]])
    return [type(estimator).__name__, f"{f1(data):.2f}", f"{own:.2f}"]
