"""Prices on clusters, which tighten the upper bound of step 3.

In any set of variables (a cluster) of an acyclic graph, some member has no parent in that set. Pay
each family a cluster's price when it is such a member, and charge the price once: no network loses,
so letting every variable take its best-paid family bounds them all. Any prices are sound; the
kernels here only look for good ones, by lowering a softened form of that bound.
"""

import math

import numpy as np

from bene_ooc.jit.compiler import fill, helper, kernel, larger, lowest_bit, reduction
from bene_ooc.tables.points import Points


@kernel
def pay(points: Points, clusters: np.ndarray, prices: np.ndarray, paid: np.ndarray) -> None:
    """Each family's score plus the prices of its child's clusters that hold none of its parents."""
    for v in range(len(points.starts) - 1):
        start, end = points.starts[v], points.starts[v + 1]
        parents, scores, out = points.parents[start:end], points.scores[start:end], paid[start:end]
        for i in range(len(out)):
            out[i] = scores[i]
        for c in range(len(clusters)):
            cluster, price = clusters[c], prices[c]
            if cluster >> v & 1:
                for i in range(len(out)):
                    out[i] += price if parents[i] & cluster == 0 else 0.0


@reduction
def _outside(shares: Points, v: int, cluster: int) -> float:
    """The share of v's families with no parent in the cluster."""
    start, end = shares.starts[v], shares.starts[v + 1]
    parents, weights, total = shares.parents[start:end], shares.scores[start:end], 0.0
    for i in range(len(parents)):
        total += weights[i] if parents[i] & cluster == 0 else 0.0
    return total


@helper
def _balancing_step(outside: np.ndarray) -> float:
    """The ln of the factor on the outside shares that brings their sum towards 1."""
    step = 0.0
    for _ in range(3):
        factor, excess, slope = math.exp(step), -1.0, 1e-12
        for share in outside:
            moved = share * factor / (1 - share + share * factor)
            excess += moved
            slope += moved * (1 - moved)
        step -= min(1.5, larger(excess / slope, -1.5))
        if abs(excess) < 0.01:
            break
    return step


@kernel
def adjust_prices(
    shares: Points, clusters: np.ndarray, prices: np.ndarray, heat: float, work: np.ndarray
) -> None:
    """One sweep of coordinate descent. `shares` holds the softmax of the paid scores, and follows."""
    for c in range(len(clusters)):
        cluster, members, rest = clusters[c], 0, clusters[c]
        while rest:
            work[members] = min(1.0, _outside(shares, lowest_bit(rest), cluster))
            members += 1
            rest &= rest - 1
        step = larger(_balancing_step(work[:members]), -prices[c] / heat)
        if abs(step) < 1e-3:
            continue
        prices[c] = larger(prices[c] + heat * step, 0.0)
        factor, rest = math.exp(step), cluster
        for share in work[:members]:
            start, end = shares.starts[lowest_bit(rest)], shares.starts[lowest_bit(rest) + 1]
            parents, weights = shares.parents[start:end], shares.scores[start:end]
            inside = 1 / (1 - share + share * factor)
            for i in range(len(parents)):
                weights[i] = weights[i] * (inside * factor if parents[i] & cluster == 0 else inside) + 1e-200
            rest &= rest - 1


@helper
def _toggle_changes(shares: Points, cluster: int, changes: np.ndarray) -> float:
    """The cluster's outside share, and what adding or removing each variable would do to it."""
    fill(changes, 0.0)
    total = 0.0
    for v in range(len(changes)):
        member = cluster >> v & 1
        for i in range(shares.starts[v], shares.starts[v + 1]):
            rest, share = shares.parents[i], shares.scores[i]
            inside = rest & cluster
            if inside == 0:
                changes[v] += -share if member else share
                total += share * member
                while member and rest:
                    changes[lowest_bit(rest)] -= share
                    rest &= rest - 1
            elif member and inside & inside - 1 == 0:
                changes[lowest_bit(inside)] += share
    return total


@kernel
def find_clusters(shares: Points, starts: np.ndarray, changes: np.ndarray) -> None:
    """Move each starting cluster by tabu search to one whose outside share is well under 1, or else to 0."""
    for s in range(len(starts)):
        cluster, least, starts[s] = starts[s], 0.97, 0
        moved = 0
        for _ in range(len(changes)):
            total = _toggle_changes(shares, cluster, changes)
            if total < least:
                starts[s], least = cluster, total - 0.01
            best, choice = np.inf, 0
            for v in range(len(changes)):
                if changes[v] < best and moved >> v & 1 == 0 and cluster != 1 << v:
                    best, choice = changes[v], 1 << v
            if total + best > least + 0.6:
                break
            cluster, moved = cluster ^ choice, moved | choice
