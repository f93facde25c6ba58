from functools import partial

import lagweave as lw
from bench.inputs import sparse_model, sparse_series, stock_returns
from bench.measure import (
    in_fresh_process,
    named,
    peak_growth,
    prose,
    ratio,
    size,
    table,
    timed,
    timed_in_turn,
)
from bench.peers.blas_floor import lagged_products

TITLE = "PLVAR"


def run():
    yield prose("""Simulated series have order 2 and three parents each (`lw.simulate.sparse_var`).
        The floor is NumPy computing the `max_order + 1` lagged cross-products of the same data.""")
    yield table(
        ["Series x rows", "max_order", "Floor", "`learn_structure`", "`fit`", "Memory (input)"],
        [
            beside_floor(partial(sparse_series, 2000, 1000), 3),
            beside_floor(partial(sparse_series, 10_000, 1000), 3),
            beside_floor(partial(sparse_series, 64, 1_000_000), 10),
            beside_floor(stock_array, 5, " (S&P returns)"),
        ],
    )
    yield cost_of_tests()
    from bench.peers import lasso, pcmci

    yield prose("""Beside peers, on 800 rows with `max_order=5`. F1 is for the lagged graph. The
        lasso is told the true order; PCMCI's tests are held to a 5% false discovery rate.""")
    yield table(
        ["Series", "Peer", "Peer's time", "`fit`", "Faster by", "Peer's F1", "F1"],
        [
            beside_peer(
                80, f"LassoCV, {named('scikit-learn')}", partial(lasso.lagged_graph, order=2)
            ),
            beside_peer(
                20, f"PCMCI, {named('tigramite')}", partial(pcmci.lagged_graph, max_order=5)
            ),
        ],
    )


def cost_of_tests():
    data, plain = sparse_series(2000, 1000), lw.PLVAR(max_order=3, progress=False)
    calls = [partial(estimator.fit, data) for estimator in (plain.replace(fdr=0.05), plain)]
    tested, untested = timed_in_turn(calls, 7)
    return prose(
        f"At 2,000 series, `fdr=0.05` takes {ratio(tested, untested)} the plain fit's time."
    )


def stock_array():
    return stock_returns().to_numpy()


def beside_floor(make_data, max_order, remark=""):
    return in_fresh_process(measure_beside_floor, make_data, max_order, remark)


def measure_beside_floor(make_data, max_order, remark):
    estimator, data = lw.PLVAR(max_order=max_order, progress=False), make_data()
    first, memory = peak_growth(partial(estimator.fit, data))
    floor = timed(lambda: len(lagged_products(data, max_order)), 9, 10)
    structure = timed(partial(estimator.learn_structure, data), 9, 10)
    whole = first if first.seconds > 10 else timed(partial(estimator.fit, data), 9, 10)
    return [
        f"{data.shape[1]:,} x {len(data):,}{remark}",
        max_order,
        str(floor),
        *(f"{stage} ({ratio(stage, floor)})" for stage in (structure, whole)),
        f"{size(memory)} ({size(data.nbytes)})",
    ]


def beside_peer(n_series, name, find_graph):
    truth, data = sparse_model(n_series).lagged_graph, sparse_series(n_series, 800)
    peer = timed(lambda: find_graph(data), 3, 20)
    ours = timed(lambda: lw.PLVAR(max_order=5).fit(data), 51)
    scores = [lw.metrics.f1(truth, graph) for graph in (peer.result, ours.result.lagged_graph)]
    return [n_series, name, peer, ours, ratio(peer, ours), *(f"{f1:.3f}" for f1 in scores)]
