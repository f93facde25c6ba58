"""LatentGraph's settings and result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np

from lagweave._support.arrays import Floats, frozen
from lagweave._support.checks import check_choice, check_integer
from lagweave._support.runtime import Job
from lagweave.data.moments import Moments
from lagweave.data.sample import Sample
from lagweave.errors import DataError
from lagweave.estimators.latent.baseline import Baseline
from lagweave.estimators.latent.em import EM
from lagweave.estimators.latent.proposals import Proposal, Proposer
from lagweave.estimators.latent.ranks import RankTest, judge_for
from lagweave.estimators.latent.selection import SCORE_FUNCTIONS, Selection, correlogram_lags
from lagweave.estimators.shared.base import screened_moments
from lagweave.estimators.shared.criteria import refuse_if_undefined
from lagweave.estimators.shared.dense import dense_orders
from lagweave.estimators.shared.frequency import base
from lagweave.estimators.shared.frequency.scoring import GRAPH_CRITERIA, Scoring
from lagweave.estimators.shared.frequency.solver import Solver, require_size

_MOST_LATENT_TRIED = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentFit(base.FrequencyFit):
    """A graph among the observed series, given hidden ones.

    `process` describes the observed series alone. With hidden series it has `2 * order` lags.

    Attributes:
        loadings: (d, n_latent): as in factor analysis, on the scale of correlations.
    """

    loadings: Floats
    _order: int

    _title = "LatentGraph: conditional independence given hidden series"

    @property
    def order(self) -> int:
        return self._order

    @property
    def n_latent(self) -> int:
        return self.loadings.shape[1]

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {"Hidden series": self.n_latent}


@dataclass(frozen=True, kw_only=True, repr=False)
class LatentGraph(base.FrequencyEstimator[LatentFit]):
    """The direct links that remain once hidden common drivers are taken out.

    Besides the settings of every `Estimator` (`max_order` is at most 10 by default):

    Args:
        n_latent: The number of hidden series. By default it is chosen from 0 to 3, by the rule
            in docs/latent.md.
        method: How graphs are proposed: "em", or the convex "sparse-low-rank".
        criterion: What picks the edges: any of `SpectralGraph`'s, or "sf1", "sf2" or "sf3".
        order_criterion: What picks the order, as for `VAR`.
        penalties: The grid of penalties on the edges; for "sparse-low-rank" it may instead hold
            pairs (edge penalty, trace penalty). By default it comes from the data.
        standardize: Score RNML on series of unit variance.
        solver: "cvxpy", or "native", which is what "auto" means.
    """

    n_latent: int | None = None
    method: Literal["em", "sparse-low-rank"] = "em"
    criterion: str = "ebic"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("n_latent", self.n_latent, optional=True)
        check_choice("method", self.method, ("em", "sparse-low-rank"))
        check_choice("criterion", self.criterion, GRAPH_CRITERIA + SCORE_FUNCTIONS)
        if self.penalties is not None:
            first = next(iter(self.penalties), 0) if np.iterable(self.penalties) else 0
            if self.method == "sparse-low-rank" and np.iterable(first):
                grid = tuple(map(tuple, base.checked_penalties(self.penalties, 2).tolist()))
            else:
                grid = tuple(base.checked_penalties(self.penalties).tolist())
            self._store("penalties", grid)

    def _fit(self, sample: Sample, job: Job) -> LatentFit:
        d, n = sample.n_series, sample.n_windows(0)
        orders, ranks = dense_orders(sample, self.order, self.max_order, least=1), self._ranks(d)
        require_size(orders[0], d + ranks[-1], uses_cvxpy=self.solver == "cvxpy")
        moments = screened_moments(sample, correlogram_lags(n, orders[-1]), job)
        choice = self._choose(moments, orders, self.criterion)
        order = choice.order
        require_size(order, d + ranks[-1], uses_cvxpy=self.solver == "cvxpy")
        if sample.n_windows(2 * order) < 3:
            raise DataError(
                f"Order {order} needs unbroken stretches of over {2 * order} rows. Lower it."
            )

        autocovariances = moments.autocovariances(correlogram_lags(n, order))
        em = EM(autocovariances, order, Solver(self.solver, job))
        with job.stage("Programs"):
            selection, chosen = self._search(moments, em, choice.graph_criterion, ranks)
            model = selection.polish(chosen).state.model
        columns = selection.columns()
        refuse_if_undefined(np.array(columns[choice.graph_criterion]), choice.graph_criterion)
        if self.method == "em":
            del columns["trace_penalty"]
        converged = em.solver.converged and all(columns["converged"])
        return LatentFit(
            **base.fitted_fields(moments, model.process(), converged),
            **base.path_fields(columns, [c.proposal.graph for c in selection.candidates], chosen),
            _criteria=choice.criteria,
            loadings=frozen(model.loadings()),
            _order=order,
            _sparse=model.sparse,
            _method=f"{self.method} by {choice.describe(self.criterion)}",
        )

    def _search(
        self, moments: Moments, em: EM, criterion: str, ranks: range
    ) -> tuple[Selection, int]:
        """Add hidden series until one does not help. Returns the candidates and the chosen row."""
        scoring = Scoring(moments.sample, self.standardize)
        judge = judge_for(criterion) if len(ranks) > 1 else criterion
        selection = Selection(em, scoring, criterion, judge)
        baseline = Baseline(moments, em, scoring, criterion, is_only_a_start=0 not in ranks)
        test = RankTest(selection, baseline, em.autocovariances)
        proposer = Proposer(em, moments.sample.n_windows(0))
        graph, model = baseline.best()
        for rank, proposals in self._proposals(proposer, ranks):
            selection.consider(
                [proposer.with_more_hidden(graph, model, rank)] if rank else baseline.proposals()
            )
            if rank > ranks[0] and test.is_hopeless(rank):
                return selection, selection.best_row(rank - 1)
            selection.consider(proposals)
            selection.prune(rank)
            if rank > ranks[0] and not test.accepts(rank):
                return selection, selection.best_row(rank - 1)
            best = selection.best(rank)
            graph, model = best.proposal.graph, best.state.model
        return selection, selection.best_row(ranks[-1])

    def _ranks(self, d: int) -> range:
        """The numbers of hidden series to try.

        None exceeds Ledermann's bound, above which a factor model has more parameters than the
        covariance matrix has entries.
        """
        most = max(rank for rank in range(d) if (d - rank) ** 2 >= d + rank)
        if self.n_latent is None:
            return range(min(most, _MOST_LATENT_TRIED) + 1)
        if self.n_latent > most:
            raise DataError(
                f"n_latent={self.n_latent} is more than {d} series can identify: at most {most}."
            )
        return range(self.n_latent, self.n_latent + 1)

    def _proposals(
        self, proposer: Proposer, ranks: range
    ) -> Iterator[tuple[int, Iterable[Proposal]]]:
        """Yields each number of hidden series in turn, with the graphs that penalties propose.

        With no hidden series the baseline's search does better, so only a given grid is tried.
        """
        if ranks[0] == 0 and self.penalties is None:
            yield 0, []
            if not (ranks := ranks[1:]):
                return
        grid, convex = self.penalties or proposer.penalty_grid(24).tolist(), []
        if self.method == "sparse-low-rank":
            is_paired = np.ndim(grid) == 2
            paths = (
                [[pair] for pair in grid]
                if is_paired
                else proposer.penalty_pairs(self.penalties or grid[::2])
            )
            convex = [p for path in paths for p in proposer.by_sparse_plus_low_rank(ranks, path)]
        for rank in ranks:
            uses_em = self.method == "em" or (rank == 0 and np.ndim(grid) == 1)
            of_rank = [proposal for proposal in convex if proposal.mixed.shape[1] == rank]
            yield rank, chain(of_rank, proposer.by_em(rank, grid) if uses_em else ())
