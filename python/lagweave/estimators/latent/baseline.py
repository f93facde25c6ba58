"""The case with no hidden series, which is SpectralGraph's, and which hidden series must beat."""

import numpy as np

from lagweave._support.arrays import Bools, Floats
from lagweave.data.moments import Moments
from lagweave.estimators.latent.em import EM
from lagweave.estimators.latent.model import LatentModel
from lagweave.estimators.latent.proposals import Proposal
from lagweave.estimators.shared.frequency.candidates import Ledger, Refit
from lagweave.estimators.shared.frequency.scoring import GRAPH_CRITERIA, Scoring
from lagweave.estimators.shared.frequency.searches import Search, list_is_affordable


class Baseline:
    """Runs SpectralGraph's default search, or its quicker form if `is_only_a_start`.

    That search removes edges from the complete graph. A penalty path is no substitute for it: where
    links are strong, the path admits false edges before the last true ones, so that none of its
    graphs is right, and a hidden series then wins by making up for the missing edges.
    """

    def __init__(
        self, moments: Moments, em: EM, scoring: Scoring, criterion: str, *, is_only_a_start: bool
    ) -> None:
        self._moments, self._em, self._scoring = moments, em, scoring
        self._ledger = Ledger(scoring, criterion if criterion in GRAPH_CRITERIA else "bic")
        search = Search(Refit(moments, em.order, em.solver), self._ledger)
        if list_is_affordable(moments.sample.n_series, em.order) and not is_only_a_start:
            search.ranked_list(1)
        else:
            search.coarse_to_fine()

    def best(self) -> tuple[Bools, LatentModel]:
        best = self._ledger.best
        assert best.solution is not None
        return best.graph, LatentModel.of(best.solution, len(best.graph))

    def proposals(self) -> list[Proposal]:
        """The best graph, and the one that each other criterion would choose."""
        (graph, model), columns = self.best(), self._ledger.columns()
        graphs = [graph, *(self._favourite(columns[name]) for name in GRAPH_CRITERIA)]
        return [Proposal(graph, model.mixed, None, np.inf, 0.0) for graph in graphs]

    def gain_from_more_lags(self, criterion: str) -> float:
        """How far the criterion falls if its graph gets twice the lags, or 0 if it rises."""
        graph = self._favourite(self._ledger.columns()[criterion])
        ledger, order = Ledger(self._scoring, criterion), self._em.order
        short, long = (
            ledger.record(*Refit(self._moments, lags, self._em.solver).fit([graph], None))
            for lags in (order, 2 * order)
        )
        return short - long if long < short else 0.0

    def _favourite(self, scores: Floats) -> Bools:
        return self._ledger.graphs[scores.argmin()]
