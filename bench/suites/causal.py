import networkx as nx
import numpy as np
import scipy.linalg

import lagweave as lw
from bench.inputs import stock_returns
from bench.measure import extra_memory, named, prose, ratio, size, table, timed
from bench.peers import numpy_ips, r_glasso, statsmodels_var

TITLE = "CausalVAR"


def run():
    rng, rows = np.random.default_rng(0), []

    def compare(case, peer_name, peer, ours, gap=None):
        difference = "" if gap is None else f"{np.abs(gap).max():.0e}"
        rows.append([case, peer_name, peer, ours, ratio(peer, ours), difference])

    matrix = np.cov(rng.normal(size=(2000, 4000)))
    cholesky = timed(lambda: scipy.linalg.cholesky(matrix), 15)
    for label, sizes in (
        ("500 of 1 and one of 1,500", [1] * 500 + [1500]),
        ("all of 1", [1] * 2000),
    ):
        ours = timed(lambda sizes=sizes: lw.kernels.block_ldl(matrix, sizes), 15)
        compare(f"`block_ldl`, 2,000 square, blocks {label}", "SciPy's Cholesky", cholesky, ours)

    truth = lw.simulate.sparse_var(500, parents=0, neighbours=4, seed=0)
    graph = truth.contemporaneous_graph
    covariance = np.corrcoef(truth.process.simulate(2000, seed=0).T)
    assert not nx.is_chordal(nx.Graph(graph))
    ours = timed(lambda: lw.kernels.ips(covariance, graph), 7)
    peers = {
        "IPS in NumPy": timed(lambda: numpy_ips.precision(covariance, graph), 3, 20),
        "R's glasso": r_glasso.timed_precision(covariance, graph),
    }
    for name, peer in peers.items():
        if peer is not None:
            compare("`ips`, 500 nodes, 1,000 edges", name, peer, ours, peer.result - ours.result)

    returns = stock_returns()
    plain = timed(lambda: statsmodels_var.fit(returns.to_numpy(), 1), 7)
    ours = timed(lambda: lw.CausalVAR(order=1, graph="complete").fit(returns), 7)
    compare(
        "Unrestricted fit, 452 stocks, order 1", f"VAR(1) of {named('statsmodels')}", plain, ours
    )
    yield table(
        ["Case", "Peer", "Peer's time", "lagweave", "Faster by", "Largest difference"], rows
    )

    yield prose(f"""The restricted fit of those stocks, with ten steps of structural impulse
        responses, takes {timed(lambda: restricted(returns), 3)} and
        {size(extra_memory(stock_returns, restricted))}.""")


def restricted(returns):
    return lw.CausalVAR(order=1).fit(returns).irf(10, "structural")
