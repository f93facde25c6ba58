import warnings

import numpy as np

import lagweave as lw
from bench.inputs import stock_returns
from bench.measure import prose, table
from tests.noises import KINDS, driven_by, noise, with_random_signs

TITLE = "False edges"
LABELS = dict(zip(KINDS, ("Gaussian", "Student-3", "GARCH", "Common volatility"), strict=True))
FIRST_SEED = 1000


def run():
    returns = stock_returns().to_numpy()
    yield prose("""The noise is Gaussian; Student's with 3 degrees of freedom; GARCH(1, 1) with
        weights 0.1 and 0.85 in each series; or Gaussian times one volatility `exp(h)`, where
        `h' = 0.98 h + 0.14 e`. In "signed stocks" each centred row of daily returns is multiplied
        by a random sign, which keeps tails, volatility and same-time links, and leaves nothing to
        predict. A series' own lags are not counted.""")
    yield from every_estimator(returns)
    yield from large_nulls(returns)
    yield from true_graphs()
    yield from granger_tests()


def generators(count):
    return [np.random.default_rng(FIRST_SEED + k) for k in range(count)]


def sparse_estimators(**settings):
    return {
        "`PLVAR()`": lw.PLVAR(**settings),
        "`PLVAR(fdr=0.05)`": lw.PLVAR(fdr=0.05, **settings),
    }


def edge_counts(estimator, data):
    """The lagged edges between series, and the edges without a lag."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lw.ConvergenceWarning)
        edges = estimator.fit(data).edges().query("source != target")
    n_lagged = int((edges.lag > 0).sum())
    return n_lagged, len(edges) - n_lagged


def every_estimator(returns, n_rows=500, n_series=8, draws=5):
    nulls = [[noise(kind, n_rows, n_series, rng) for rng in generators(draws)] for kind in KINDS]
    stocks = [
        with_random_signs(returns[:, rng.choice(returns.shape[1], n_series, replace=False)], rng)
        for rng in generators(draws)
    ]
    with_lags = sparse_estimators(order=1) | {
        "`VAR`": lw.VAR(order=1),
        "`ShrinkageVAR`": lw.ShrinkageVAR(order=1),
        "`CausalVAR`": lw.CausalVAR(order=1),
        "`BGVAR`": lw.BGVAR(order=1, sweeps=4000, seed=0),
        "`VARMA`, order (1, 0)": lw.VARMA(order=(1, 0)),
    }
    undirected = {
        "`SpectralGraph`": lw.SpectralGraph(order=1),
        "`LatentGraph`": lw.LatentGraph(order=1),
    }

    def mean_counts(estimator, datasets):
        return np.mean([edge_counts(estimator, data) for data in datasets], axis=0)

    rows = []
    for name, estimator in with_lags.items():
        cells = ["{:.1f} + {:.1f}".format(*mean_counts(estimator, null)) for null in nulls]
        rows.append([name, *cells, f"{mean_counts(estimator, stocks)[0]:.1f}"])
    for name, estimator in undirected.items():
        rows.append([name, *(f"{mean_counts(estimator, null).sum():.1f}" for null in nulls), ""])
    yield prose(f"""**Nothing to find.** Lagged + same-time edges among {n_series} series at order
        1, as the mean of {draws} draws of {n_rows} rows ({len(returns):,} for stocks, whose
        same-time links are real and not counted). The last two methods have one kind of edge.""")
    yield table(["Estimator", *LABELS.values(), "Signed stocks"], rows)


def large_nulls(returns, draws=3):
    cases = {
        f"{returns.shape[1]} signed stocks, `max_order=3`": (
            [with_random_signs(returns, rng) for rng in generators(draws)],
            sparse_estimators(max_order=3),
        ),
        "200 x 200 white noise": (
            [noise("gaussian", 200, 200, rng) for rng in generators(draws)],
            sparse_estimators(),
        ),
    }
    rows = []
    for case, (datasets, estimators) in cases.items():
        counts = [[edge_counts(each, data)[0] for data in datasets] for each in estimators.values()]
        rows.append([case, *("; ".join(f"{count:,}" for count in each) for each in counts)])
    yield table([f"Lagged edges in each of {draws} draws", *sparse_estimators()], rows)


def simulations(kind, n_series, order, n_rows, draws):
    for rng in generators(draws):
        truth = lw.simulate.sparse_var(n_series, order=order, seed=rng)
        yield truth, driven_by(truth.process, kind, n_rows, rng)


def true_graphs(n_series=80, n_rows=800, draws=10):
    between, rows = ~np.eye(n_series, dtype=bool), []

    def scores(truth, fit):
        for true, found in (
            (truth.lagged_graph & between, fit.lagged_graph & between),
            (truth.contemporaneous_graph, fit.contemporaneous_graph),
        ):
            yield from (1 - lw.metrics.precision(true, found), lw.metrics.recall(true, found))

    for kind, label in LABELS.items():
        cases = list(simulations(kind, n_series, 2, n_rows, draws))
        for name, estimator in sparse_estimators().items():
            means = np.mean([list(scores(truth, estimator.fit(data))) for truth, data in cases], 0)
            rows.append([label, name, *(f"{mean:.3f}" for mean in means)])
    yield prose(f"""**A graph to find.** `lw.simulate.sparse_var` with {n_series} series at order 2,
        {n_rows} rows, and the order left to the estimator. Means of {draws} draws.""")
    header = ["Lagged: false share", "Recall", "Same-time: false share", "Recall"]
    yield table(["Noise", "Estimator", *header], rows)


def granger_tests():
    def rates(truth, fit, cov):
        is_linked = truth.lagged_graph.any(axis=0)[~np.eye(len(fit.names), dtype=bool)]
        is_rejected = fit.granger(cov=cov).pvalue.to_numpy() < 0.05
        return 100 * is_rejected[~is_linked].mean(), 100 * is_rejected[is_linked].mean()

    rows = []
    for *shape, draws in ((8, 2, 80, 40), (8, 4, 300, 40), (40, 2, 200, 5), (80, 2, 800, 3)):
        cells = {"classical": [], "robust": []}
        for kind in KINDS:
            cases = simulations(kind, *shape, draws)
            fits = [(truth, lw.VAR(order=shape[1]).fit(data)) for truth, data in cases]
            for cov, row in cells.items():
                size, power = np.mean([rates(*case, cov) for case in fits], axis=0)
                row.append(f"{size:.1f} ({power:.0f})")
        design = ", ".join(map(str, [*shape, draws]))
        rows += [[design, f'`"{cov}"`', *row] for cov, row in cells.items()]
    yield prose("""**Granger tests.** The per cent of unlinked pairs that `granger()` rejects at 5%,
        before any correction, in models from `sparse_var`. In brackets, of linked pairs.""")
    yield table(["Series, order, rows, draws", "`cov`", *LABELS.values()], rows)
