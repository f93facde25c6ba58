"""Orderings, cliques and separators of an undirected graph, given as a boolean array."""

import numpy as np

from lagweave._support.arrays import Bools, Ints


def maximum_cardinality_search(graph: Bools, preference: Ints) -> Ints:
    """Visit next the node with most visited neighbours; ties go to the earliest in `preference`.

    On a chordal graph the result is perfect: each node's earlier neighbours form a clique.
    """
    ranked = graph[np.ix_(preference, preference)]
    visited_neighbours, order = np.zeros(len(graph)), np.empty(len(graph), np.intp)
    for step in range(len(graph)):
        order[step] = node = visited_neighbours.argmax()
        visited_neighbours += ranked[node]
        visited_neighbours[node] = -np.inf
    return preference[order]


def orient(graph: Bools, order: Ints) -> Bools:
    """Each edge as an arc [target, source], from the earlier node to the later."""
    rank = np.argsort(order)
    return graph & (rank[:, None] > rank)


def is_perfect(graph: Bools, order: Ints) -> bool:
    """Whether the zero pattern is reducible in this order, so that its factor has no fill-in."""
    earlier = np.tril(graph[np.ix_(order, order)], -1)
    # It is enough that a node's other earlier neighbours are neighbours of the latest one.
    latest = len(order) - 1 - earlier[:, ::-1].argmax(axis=1)
    return not (earlier & ~(earlier | np.eye(len(order), dtype=bool))[latest]).any()


def junction_tree(graph: Bools) -> tuple[list[Ints], list[Ints]] | None:
    """Cliques in running-intersection order and their separators; None if not chordal."""
    order = maximum_cardinality_search(graph, np.arange(len(graph)))
    if not is_perfect(graph, order):
        return None
    parents = orient(graph, order)
    counts = parents[order].sum(axis=1)
    ends = np.flatnonzero(
        np.append(counts[1:] <= counts[:-1], True)
    )  # where a clique stops growing
    cliques = [np.union1d(np.flatnonzero(parents[node]), [node]) for node in order[ends]]
    return cliques, [np.flatnonzero(parents[node]) for node in order[ends[:-1] + 1]]


def maximal_cliques(graph: Bools) -> list[Ints]:
    import networkx as nx

    return [np.array(clique) for clique in sorted(map(sorted, nx.find_cliques(nx.Graph(graph))))]
