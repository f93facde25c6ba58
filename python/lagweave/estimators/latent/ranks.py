"""Whether one more hidden series is worth having. docs/latent.md gives the rule in words."""

from functools import cached_property

from lagweave._support.arrays import Floats
from lagweave.estimators.latent.baseline import Baseline
from lagweave.estimators.latent.selection import Refitted, Selection


def judge_for(criterion: str) -> str:
    """The criterion for the number of hidden series, given the one for the edges.

    A criterion with a fixed price for each parameter serves for both. The others do not: the
    extended ones price the search among edges, the score functions do not count the lags of a
    loading, and RNML's price is too low in short samples. Hannan and Quinn's stands in for them,
    because BIC misses a hidden series as weak as the thesis's own.
    """
    return criterion if criterion in ("aic", "aicc", "fpe", "bic") else "hq"


class RankTest:
    def __init__(self, selection: Selection, baseline: Baseline, autocovariances: Floats) -> None:
        self._selection, self._baseline = selection, baseline
        self._autocovariances, self._judge = autocovariances, selection.judge

    def is_hopeless(self, rank: int) -> bool:
        """Whether a hidden series, just added to the best graph of one fewer, needs no search.

        It needs none if it would not pay for itself even by replacing every edge at no loss of fit.
        """
        before, after = self._selection.best(rank - 1), self._selection.best(rank)
        scores, order = after.scores, len(after.state.model.sparse) - 1
        price = (scores[self._judge] - scores["log_det"]) / scores["parameters"]
        saving = price * scores["edges"] * (2 * order + 1)
        return bool(scores[self._judge] - saving > before.scores[self._judge])

    def accepts(self, rank: int) -> bool:
        """Whether `rank` hidden series are better than one fewer. Both must have been searched."""
        return self._score(rank) < self._score(rank - 1) and not self._loses_to_baseline(rank)

    def _score(self, rank: int) -> float:
        return min(map(self._discounted, self._selection.contenders(rank)))

    def _discounted(self, candidate: Refitted) -> float:
        """The judge's score, without the credit for what more lags would have done as well.

        Hidden series double the lags of the observed ones. So where the order is too low, a hidden
        series that merely copies an observed one improves the fit, and distorts the graph.
        """
        score, state = float(candidate.scores[self._judge]), candidate.state
        if not state.model.n_latent or not self._gain_from_more_lags:
            return score
        from_lags = state.model.misfit_within_order(self._autocovariances) - state.objective
        return score + min(max(from_lags, 0), self._gain_from_more_lags)

    @cached_property
    def _gain_from_more_lags(self) -> float:
        return self._baseline.gain_from_more_lags(self._judge)

    def _loses_to_baseline(self, rank: int) -> bool:
        """Whether the fit to be returned is behind SpectralGraph's by both criteria.

        The judge may accept a hidden series beside the true edges, only for a stricter criterion
        to drop those edges and leave the hidden series in their place.
        """
        ours, plain = (self._selection.best(count).scores for count in (rank, 0))
        return all(ours[name] >= plain[name] for name in (self._judge, self._selection.criterion))
