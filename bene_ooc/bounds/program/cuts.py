"""The constraints that rule out cycles, and how to find those that a solution breaks.

In an acyclic graph, the first k members of a cluster each have fewer than k parents in it. So at least k
members have such a family (Jaakkola and others 2010 for k = 1; Cussens 2011).
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.orderings.clusters import find_clusters
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.jit.compiler import kernel, popcount
from bene_ooc.model.bits import including, mask_of, members
from bene_ooc.model.given import from_flags, sizes_of, to_flags, to_masks, to_words
from bene_ooc.tables.points import Points

_WINDOW = 62  # variables among which one search looks
_LEAST_EXCESS = 0.02
_MOST_PARENTS = 6  # of a family whose subsets are tried as cliques


class Cut(NamedTuple):
    """At least k members of the cluster have fewer than k parents in it."""

    cluster: int
    k: int = 1


def to_array(cuts: list[Cut]) -> np.ndarray:
    """[cut, (word, word, k)]"""
    return np.column_stack(
        (to_words(cut.cluster for cut in cuts), np.array([cut.k for cut in cuts], np.int64))
    )


def from_array(array: np.ndarray) -> list[Cut]:
    return list(map(Cut, to_masks(array[:, :2].copy()), array[:, 2].tolist()))


def sides(cuts: np.ndarray, choices: Choices) -> tuple[np.ndarray, np.ndarray]:
    """By [cut, family]: whether its child is a member with fewer than k parents inside, and with more."""
    member = to_flags(cuts[:, :2], choices.n)[:, choices.children]
    inside = sum(
        np.bitwise_count((cuts[:, word, None] & choices.words[:, word]).view(np.uint64))
        for word in range(1 + (choices.n > 64))
    )
    few = inside < cuts[:, 2, None]
    return member & few, member & ~few


def paid_scores(choices: Choices, cuts: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Each family's score, plus the price of every cut that it helps to keep."""
    paid = choices.scores.copy()
    _pay((choices.starts, choices.words), cuts[prices > 0], prices[prices > 0], paid)
    return paid


@kernel
def _pay(
    families: tuple[np.ndarray, np.ndarray], cuts: np.ndarray, prices: np.ndarray, paid: np.ndarray
) -> None:
    starts, words = families
    for v in range(len(starts) - 1):
        own, out = words[starts[v] : starts[v + 1]], paid[starts[v] : starts[v + 1]]
        for c in range(len(cuts)):
            lower, upper, k, price = cuts[c, 0], cuts[c, 1], cuts[c, 2], prices[c]
            for i in range(len(out) * (cuts[c, v >> 6] >> (v & 63) & 1)):
                out[i] += price if popcount(own[i, 0] & lower) + popcount(own[i, 1] & upper) < k else 0.0


def broken(support: Choices, shares: np.ndarray, random: np.random.Generator) -> list[Cut]:
    """Cuts that a fractional solution breaks, the worst first. The search may miss some."""
    found = _cliques(support)
    for component in support.components():
        if len(component) > 1:
            for _ in range(1 + len(component) // _WINDOW):
                found |= _clusters(support, shares, np.sort(random.permutation(component)[:_WINDOW]), random)
    return _worst_first(sorted(found), support, shares) or _worst_first(
        cycles(support.only(shares > 0.5)), support, shares
    )


def _worst_first(cuts: list[Cut], support: Choices, shares: np.ndarray) -> list[Cut]:
    array = to_array(cuts)
    excess = array[:, 2] - sides(array, support)[0] @ shares
    order = np.argsort(-excess / np.sqrt(sizes_of(array[:, :2].copy())), kind="stable")
    return [cuts[i] for i in order if excess[i] > _LEAST_EXCESS]


def cycles(graph: Choices) -> list[Cut]:
    """The shortest cycle through each variable, of a graph with at most one family per child."""
    parents = dict(zip(graph.children.tolist(), map(members, to_masks(graph.words)), strict=True))
    found = set()
    for start in (v for component in graph.components() if len(component) > 1 for v in component):
        paths = {start: including(0, start)}
        for v in (queue := [start]):
            if start in parents[v]:
                found.add(Cut(paths[v]))
                break
            for u in parents[v]:
                if u not in paths and u in parents:
                    paths[u] = including(paths[v], u)
                    queue.append(u)
    return sorted(found)


def _cliques(support: Choices) -> set[Cut]:
    """With k one less than the size: at most one member has all the others as parents."""
    owners: dict[int, int] = {}
    for child, parents in zip(support.children.tolist(), map(members, to_masks(support.words)), strict=True):
        own, bits = including(0, child), [including(0, parent) for parent in parents]
        for size in range(1, 4 * (len(parents) <= _MOST_PARENTS)):
            for others in map(sum, combinations(bits, size)):
                owners[own | others] = owners.get(own | others, 0) | own
    return {Cut(cluster, cluster.bit_count() - 1) for cluster, own in owners.items() if own.bit_count() > 1}


def _clusters(
    support: Choices, shares: np.ndarray, window: np.ndarray, random: np.random.Generator
) -> set[Cut]:
    own, n = np.isin(support.children, window), len(window)
    parents = from_flags(to_flags(support.words[own], support.n)[:, window])[:, 0].copy()
    children = np.searchsorted(window, support.children[own])
    points = Points(np.searchsorted(children, np.arange(n + 1)), parents, shares[own])
    families = random.permutation((parents | 1 << children)[parents != 0])[:n]
    found = np.concatenate((1 << np.arange(n), families, [(1 << n) - 1]))
    find_clusters(points, found, np.empty(n))
    return {Cut(mask_of(window[members(cluster)].tolist())) for cluster in set(found.tolist()) - {0}}
