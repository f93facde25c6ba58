import numpy as np
from joblib import Parallel, delayed

import lagweave as lw
from bench.inputs import stock_returns
from bench.measure import data_file, extra_memory, prose, ratio, size, table, timed

TITLE = "LatentGraph"
METHODS = ("em", "sparse-low-rank")


def run():
    yield prose("The thesis's experiment with 15 edges and `n_latent=1`, by each solver:")
    values, rows = lw.simulate.latent_var(15, edges=15, seed=0).simulate(50_000, seed=0), []
    for method in METHODS:
        estimator = lw.LatentGraph(order=1, n_latent=1, method=method, progress=False)
        convex = timed(lambda e=estimator: e.replace(solver="cvxpy").fit(values), 0)
        native = timed(lambda e=estimator: e.fit(values))
        gap = lw.metrics.distance(convex.result.graph, native.result.graph)
        rows.append([method, convex, native, ratio(convex, native), gap])
    yield table(["Method", "cvxpy", "Native", "Faster by", "Pairs that differ"], rows)

    yield prose(
        "On real returns at order 1, all under RNML-FD, and with `n_latent=1` for the stocks:"
    )
    rows = []
    for name, returns in (
        ("10 markets", data_file("stock_markets_10.csv")),
        ("60 stocks", sixty_stocks()),
    ):
        plain = lw.SpectralGraph(order=1, criterion="rnml-fd").fit(returns)
        for method in METHODS:
            run = timed(
                lambda m=method, r=returns: lw.LatentGraph(
                    order=1, method=m, n_latent=1 if r.shape[1] > 10 else None
                ).fit(r),
                0,
            )
            fit = run.result
            edges = [graph.sum() // 2 for graph in (plain.graph, fit.graph)]
            rows.append([name, method, *edges, fit.n_latent, fit.converged, run])
    yield table(
        ["Data", "Method", "SpectralGraph's edges", "Edges", "Hidden", "Converged", "Time"], rows
    )
    memory = extra_memory(
        sixty_stocks, lw.LatentGraph(order=1, n_latent=1, penalties=[0.1, 0.3]).fit
    )
    yield f"The 60 stocks take {size(memory)}."

    yield prose("""The thesis's experiment: 15 series, one hidden, order 1, ten draws (four with 500
        rows). Entries are the mean number of wrong pairs of 105 under RNML-FD, and in brackets the
        draws in which one hidden series was chosen. With 500 rows the links are 50 times stronger,
        as in the thesis.""")
    cases = [(rows, edges) for rows in (50_000, 500) for edges in (2, 3, 15)]
    yield table(
        ["Rows", "True edges", *METHODS, "SpectralGraph"],
        Parallel(-1)(delayed(accuracy)(*case) for case in cases),
    )


def sixty_stocks():
    return stock_returns().iloc[:, :60]


def accuracy(n_rows, edges):
    estimators = [lw.LatentGraph(order=1, method=method, n_threads=1) for method in METHODS]
    wrong, chose_one = np.zeros(3), np.zeros(2, int)
    draws = 4 if n_rows == 500 else 10
    for seed in range(draws):
        truth = lw.simulate.latent_var(
            15, edges=edges, strength=50 if n_rows == 500 else 1, seed=seed
        )
        values = truth.simulate(n_rows, seed=seed)
        fits = [
            e.fit(values) for e in (*estimators, lw.SpectralGraph(order=1, criterion="rnml-fd"))
        ]
        wrong += [lw.metrics.distance(truth.graph, fit.graph) / draws for fit in fits]
        chose_one += [fit.n_latent == 1 for fit in fits[:2]]
    return [
        f"{n_rows:,}",
        edges,
        *(f"{wrong[k]:.1f} ({chose_one[k]})" for k in range(2)),
        f"{wrong[2]:.1f}",
    ]
