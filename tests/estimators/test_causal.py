import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import lagweave as lw

CYCLE = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]


@pytest.fixture
def paper(expected, read):
    case = expected["causal_var"]
    return case, read("istanbul.csv")[case["columns"]]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", ["unrestricted", "restricted"])
def test_matrices_match_the_paper(paper, kind, order):
    case, data = paper
    graph = {"graph": "complete"} if kind == "unrestricted" else {"threshold": 0.04}
    fit = lw.CausalVAR(order=order, ordering=case["columns"][::-1], **graph).fit(data)
    tables = case[kind][f"order_{order}"]
    assert_allclose(np.eye(8) - fit.structural_coefs[0], tables["A"], atol=1e-4)
    assert_allclose(
        -fit.structural_coefs[1:], [tables[f"B{k + 1}"] for k in range(order)], atol=1e-4
    )
    assert not fit.fill_in.any()
    if kind == "restricted":
        assert set(map(frozenset, fit.cliques)) == set(map(frozenset, case["cliques"]))
        assert sorted(map(len, fit.separators)) == [2, 4]


@pytest.mark.parametrize("kind", ["unrestricted", "restricted"])
def test_criteria_match_the_paper(paper, kind):
    case, data = paper
    graph = "complete" if kind == "unrestricted" else case["cliques"]
    criteria = lw.CausalVAR(max_order=9, graph=graph).fit(data).criteria
    for name, values in case[kind]["criteria_orders_1_to_9"].items():
        assert_allclose(criteria.loc[1:, name], values, atol=0.006)


@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("graph", ["test", "complete", CYCLE, nx.DiGraph([("a", "c"), ("d", "c")])])
def test_structural_and_reduced_forms_are_one_process(frame, graph, order):
    fit = lw.CausalVAR(order=order, graph=graph).fit(frame * [1, 10, 0.1, 3])
    mixing = np.linalg.inv(np.eye(4) - fit.structural_coefs[0])
    assert_allclose(mixing @ fit.structural_coefs[1:], fit.coefs, atol=1e-10)
    assert_allclose(mixing * fit.shock_variances @ mixing.T, fit.sigma, atol=1e-10)
    assert_allclose(fit.irf(1).values[0], mixing * fit.shock_variances**0.5, atol=1e-10)
    assert_allclose(fit.shocks @ mixing.T, fit.residuals, atol=1e-10)
    assert fit.loglik == pytest.approx(fit.log_score(frame * [1, 10, 0.1, 3]))
    rank = [fit.ordering.index(name) for name in fit.names]
    assert not fit.structural_coefs[0][np.less_equal.outer(rank, rank)].any()


@pytest.mark.parametrize("parents", [["a", "d"], ["a", "b", "d"]])
def test_a_dag_is_fitted_node_by_node(frame, parents):
    fit = lw.CausalVAR(order=1, graph=nx.DiGraph([(name, "c") for name in parents])).fit(frame)
    regressors = sm.add_constant(frame[parents].join(frame.shift().add_suffix("1")))
    ols = sm.OLS(frame.c, regressors, missing="drop").fit()
    edges = fit.edges().query("target == 'c'")
    terms = edges.source + np.where(edges.lag, "1", "")
    assert_allclose(edges.weight, ols.params[terms])
    assert np.count_nonzero(fit.structural_coefs[0]) == len(parents)
    # The errors use the fitted covariance of the parents, which this DAG makes independent.
    assert_allclose(edges["stderr"], ols.bse[terms], rtol=0.02)
    assert "DAG was given" in fit.summary()


def test_the_t_test_is_that_of_the_full_regression(frame):
    regressors = sm.add_constant(frame.drop(columns="b").join(frame.shift().add_suffix("1")))
    pvalue = sm.OLS(frame.b, regressors, missing="drop").fit().pvalues["a"]
    for alpha, is_kept in ((1.0001 * pvalue, True), (0.9999 * pvalue, False)):
        graph = lw.CausalVAR(order=1, alpha=alpha).fit(frame).contemporaneous_graph
        assert (graph[0, 1] or graph[1, 0]) == is_kept


def test_a_cycle_is_fitted_and_its_fill_in_reported(frame):
    fit = lw.CausalVAR(order=1, graph=nx.Graph(CYCLE)).fit(frame)
    assert_allclose(np.linalg.inv(fit.sigma)[[0, 1], [2, 3]], 0, atol=1e-12)
    assert (fit.is_chordal, fit.fill_in.sum(), fit.edges().fill_in.sum()) == (False, 1, 1)
    assert (len(fit.cliques), fit.separators) == (4, [])
    assert "not chordal, so there is fill-in" in fit.summary()
    assert "only one of several" in fit.summary()


def test_every_way_of_giving_a_graph_agrees(frame):
    matrix = nx.to_pandas_adjacency(nx.Graph(CYCLE))
    forms = [matrix, matrix.iloc[::-1], matrix.to_numpy(), matrix.to_numpy().tolist(), CYCLE]
    sigmas = [lw.CausalVAR(order=1, graph=form).fit(frame).sigma for form in forms]
    assert_allclose(sigmas[1:], sigmas[:-1])


@pytest.mark.filterwarnings("ignore::lagweave.DataWarning")
def test_cliques_only_need_to_fit_the_sample(rng):
    data = pd.DataFrame(rng.normal(size=(8, 10)))
    assert lw.CausalVAR(order=0, graph=nx.path_graph(10)).fit(data).converged
    with pytest.raises(lw.DataError, match="larger than the sample: it has 9 series"):
        lw.CausalVAR(order=0, graph=[list(range(9))]).fit(data)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"graph": nx.DiGraph(CYCLE)}, "cycle: 'a' -> 'b' -> 'c' -> 'd' -> 'a'"),
        ({"graph": [("a", "z")]}, "'z'"),
        ({"graph": np.eye(3)}, "3 x 3"),
        ({"graph": "full"}, "graph"),
        ({"ordering": list("abc")}, "missing 'd'"),
        ({"ordering": list("abcx")}, "'x'"),
        ({"ordering": list("abcdd")}, "repeats 'd'"),
        ({"ordering": list("abcd"), "graph": nx.DiGraph([("b", "a")])}, "'a' before its cause 'b'"),
    ],
)
def test_bad_settings_are_named(frame, settings, cause):
    with pytest.raises(lw.DataError, match=cause):
        lw.CausalVAR(**settings).fit(frame)
