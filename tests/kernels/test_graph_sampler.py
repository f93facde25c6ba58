import numpy as np
import pytest

import lagweave as lw
from lagweave.estimators.bgvar.graphs import Sampler
from reference.graph_posterior import exact_probabilities, family_scorer

pytestmark = pytest.mark.filterwarnings("ignore::lagweave.DataWarning")


def structural_series(d, strength, n, seed):
    rng = np.random.default_rng(seed)
    instant = strength * np.tril(rng.choice([-1, 0, 1], (d, d)), -1)
    lagged = 0.4 * np.diag(rng.choice([-1, 0, 1], d)) + 0.3 * np.eye(d, k=-1) * rng.integers(
        2, size=d
    )
    mixing = np.linalg.inv(np.eye(d) - instant)
    return lw.Process(mixing @ lagged, mixing @ mixing.T).simulate(n, seed=rng)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("d", "strength", "n"), [(3, 0.3, 60), (3, 1.5, 300), (4, 0.4, 100), (4, 1, 200), (4, 2, 1000)]
)
@pytest.mark.parametrize("scheme", ["joint", "separate"])
def test_probabilities_equal_exact_enumeration(scheme, d, strength, n, seed):
    values, prior = structural_series(d, strength, n, seed), [0.5, 0.3, 0.1][seed]
    exact = exact_probabilities(values, prior, lags=scheme == "joint")
    if scheme == "separate":
        exact += exact_probabilities(values, prior, arcs=False)
    fit = lw.BGVAR(order=1, scheme=scheme, edge_prior=prior, seed=0).fit(values)
    assert np.abs(fit.edge_probabilities - exact).max() < 0.02


def test_constraints_restrict_the_posterior_exactly():
    def allows(node, parents):
        needs, bans = {0: [4]}.get(node, []), {1: [2], 2: [3]}.get(node, [])
        return len(parents) <= 3 and set(needs) <= set(parents) and not set(bans) & set(parents)

    values = structural_series(3, 0.5, 80, 4)
    settings = {"required": [(1, 0, 1)], "forbidden": [(2, 1, 0), (0, 2)], "max_parents": 3}
    fit = lw.BGVAR(order=1, edge_prior=0.5, seed=0, **settings).fit(values)
    assert (
        np.abs(fit.edge_probabilities - exact_probabilities(values, 0.5, allows=allows)).max()
        < 0.02
    )


def test_markov_equivalent_dags_score_the_same():
    values = structural_series(3, 1, 50, 1)
    z, twin = (values - values.mean(axis=0)) / values.std(axis=0), family_scorer(values, 0)
    sampler, chain = Sampler(np.eye(3) + z.T @ z, 50, 0.5, 3, 32), np.eye(3, k=-1, dtype=bool)
    fork = np.array([[0, 1, 0], [0, 0, 0], [0, 1, 0]], bool)
    wanted = twin(0, []) + twin(1, [0]) + twin(2, [1])
    assert [sampler.log_marginal(dag) for dag in (chain, chain.T, fork)] == pytest.approx(
        [wanted] * 3
    )
    assert abs(sampler.log_marginal(fork.T) - wanted) > 0.01
