import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

import lagweave as lw
from bench.measure import data_path, named, prose, table
from bench.peers import lasso, pcmci
from bench.peers.answer import Answer

TITLE = "Known graphs"
# Each has one setting throughout. A line here adds a column.
ESTIMATORS = {
    "PLVAR": lw.PLVAR(fdr=0.05),
    "ShrinkageVAR": lw.ShrinkageVAR(),
    "VAR": lw.VAR(),
}
PEERS = {"Lasso": lasso.answer, "PCMCI": pcmci.answer}


class Measure(NamedTuple):
    name: str
    part: str  # of an Answer
    score: Callable  # of the truth and that part


def auroc_with_diagonal(truth, scores):
    return roc_auc_score(truth.ravel(), scores.ravel())


def auroc_of_links(truth, scores):
    return lw.metrics.auroc(truth | truth.T, scores)


AUROC = Measure("AUROC", "lagged", lw.metrics.auroc)
WITH_DIAGONAL = Measure("AUROC with the diagonal", "lagged", auroc_with_diagonal)
SAME_TIME = Measure("same-time AUROC, arrows", "contemporaneous", lw.metrics.auroc)
SAME_TIME_LINKS = Measure("same-time AUROC, links", "contemporaneous", auroc_of_links)
F1 = Measure("F1", "graph", lw.metrics.f1)


class Case(NamedTuple):
    name: str
    problems: list  # of (recordings x time x series, truth); a measure is the mean over them
    published: dict  # each measure to take, with its published scores
    without: tuple = ()  # the methods that would take too long
    order: int = 2


def run():
    warnings.simplefilter("ignore")
    settings = ", ".join(f"`{estimator}`" for estimator in ESTIMATORS.values())
    yield prose(f"""Public benchmarks whose true network is known. Every method has one setting
        throughout, at order 2, or 3 for finance. {settings} choose pairs by `edges()` and rank
        them by `edge_scores()`, whose lagged scores are the same for PLVAR and VAR unless
        `fdr=` lowers the order. The lasso is
        that of {named("scikit-learn")} on standardised series, with each equation's penalty
        validated on the last quarter of the rows, and ranks by the size of its coefficients.
        PCMCI is that of {named("tigramite")} with its
        defaults and partial correlations; it ranks by their size and chooses at a false discovery
        rate of 5%. Scores are lagged and leave out the diagonal, unless the row says otherwise. A
        dash was not run, to save time, so the slow methods are compared on subsets; the lasso has
        no same-time scores. The best entry run here is in bold.""")
    methods = PEERS | {name: partial(answer, each) for name, each in ESTIMATORS.items()}
    yield table(
        ["Data", "Measure", *methods, "Published"],
        [row for case in cases() for row in rows(case, methods)],
    )
    yield prose("""DREAM3 (Marbach, Prill and others) pools 46 recordings of 100 genes; its
        published scores are from Bussmann and others (2021, table 2). NetSim 3 (Smith and others,
        2011) fits each subject alone; published scores are from Cheng and others (2023, table 11).
        Same-time scores are symmetric, so "arrows" counts the reverse of each true edge as a
        mistake, and "links" ignores direction. CausalTime (Cheng and others, 2024) pools its
        recordings; the orientation of its truth is unconfirmed, as is whether its published scores
        count the diagonal. The rivers (Stein and others, 2025) are real gauges, fitted five at a
        time; their published scores are each method's best setting, and the VAR's, which ranks
        signed coefficients in raw units, falls to 0.585 at its median setting.""")
    yield prose("""The finance files (Kleinberg, 2013) have three hidden factors. Their published
        scores are for a selection of such files (Assaad and others, 2022). See
        [hidden drivers](fits.md#hidden-drivers) for why the ranking is good and the F1 poor.""")


def cases():
    for name, scores in {
        "ecoli1": (0.715, 0.660, 0.644),
        "yeast1": (0.695, 0.627, 0.585),
        "yeast2": (0.599, 0.557, 0.506),
    }.items():
        file = load(f"dream3_{name}")
        published = {AUROC: "NAVAR-LSTM {:.3f}, eSRU {:.3f}, cMLP {:.3f}".format(*scores)}
        yield Case(f"DREAM3 {name}", [(file["data"], file["truth"])], published, ("PCMCI",))

    file = load("netsim_sim3")
    subjects = [(subject[None], file["truth"]) for subject in file["data"]]
    published = {WITH_DIAGONAL: "CUTS 0.828, PCMCI 0.769", SAME_TIME: "", SAME_TIME_LINKS: ""}
    yield Case("NetSim 3, 50 subjects", subjects, published, ("PCMCI",))
    yield Case("NetSim 3, the first 5", subjects[:5], dict.fromkeys(published, ""))

    file = load("causaltime_medical")
    pooled, few = ([(file["data"][:count], file["truth"])] for count in (None, 24))
    published = {WITH_DIAGONAL: "CUTS+ 0.820, PCMCI 0.699", AUROC: ""}
    yield Case("CausalTime medical, 480 recordings", pooled, published, ("PCMCI",))
    yield Case("CausalTime medical, the first 24", few, dict.fromkeys(published, ""))

    file = load("rivers_flood")
    sets = [(file["data"][None, :, k], file["truth"][np.ix_(k, k)]) for k in file["subgraphs5"]]
    published = {AUROC: "VAR 0.835, PCMCI 0.596"}
    yield Case(
        f"Rivers, {len(sets):,} sets", sets, published, ("Lasso", "PCMCI", "PLVAR", "ShrinkageVAR")
    )
    yield Case("Rivers, every 20th", sets[::20], {AUROC: ""}, ("PCMCI",))
    yield Case("Rivers, every 200th", sets[::200], {AUROC: ""})

    published = {F1: "Granger 0.76, PCMCI 0.20", AUROC: ""}
    for size, without in (20, ()), (40, ("PCMCI",)):
        file = load(f"finance_{size}")
        yield Case(f"Finance {size}", [(file["data"][None], file["truth"])], published, without, 3)


def load(name):
    with np.load(data_path(f"known-graphs/{name}.npz")) as file:
        return dict(file, data=file["data"].astype(float))


def answer(estimator, recordings, order):
    fit = replace(estimator, order=order, missing="drop").fit(list(recordings))
    edges, graph = fit.edges(), np.zeros((len(fit.names),) * 2, bool)
    for target, source, lag in zip(edges.target, edges.source, edges.lag, strict=True):
        graph[fit.names.index(target), fit.names.index(source)] |= lag > 0
    return Answer(graph, fit.edge_scores(), fit.edge_scores("contemporaneous"))


def rows(case, methods):
    truths = [truth for _, truth in case.problems]
    answers = {
        name: [method(recordings, case.order) for recordings, _ in case.problems]
        for name, method in methods.items()
        if name not in case.without
    }
    for measure, published in case.published.items():
        means = {}
        for name, found in answers.items():
            parts = [getattr(each, measure.part) for each in found]
            if parts[0] is not None:
                means[name] = round(np.mean(list(map(measure.score, truths, parts))), 3)
        best = max(means.values())
        cells = {k: f"**{v:.3f}**" if v == best else f"{v:.3f}" for k, v in means.items()}
        yield [case.name, measure.name, *(cells.get(name, "-") for name in methods), published]
