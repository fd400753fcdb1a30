"""The upper bound of step 3: pattern databases (Yuan and Malone, 2012) on scores with prices paid.

The variables are split into groups. Each group is solved exactly while it may use all the others,
and the priced clusters that span groups answer for the cycles between them.
"""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import fill, helper, kernel, larger, lowest_bit, routine
from bene_ooc.tables.points import Points, expand, relax


class Cutoff(NamedTuple):
    """All that step 3 needs to tell that a set leads to no network worth having."""

    active: bool
    lower_bound: float
    groups: np.ndarray  # masks
    tables: np.ndarray  # group after group: the most that the rest of it can add to each of its subsets
    places: np.ndarray  # [group, low]: where a tile's set stands in the group's table
    clusters: np.ndarray
    prices: np.ndarray
    children: np.ndarray  # [v]: the variables with a useful parent set that holds v
    higher: np.ndarray  # [v]: those that step 4 takes as a sink only if v is none


@kernel
def solve_group(points: Points, table: np.ndarray, best: np.ndarray) -> None:
    """table[W] = max over v outside W of best(v, W) + table[W + v]. `best` is scratch, [v, low]."""
    size = best.shape[1]
    for first in range(len(table) - size, -1, -size):
        tile = table[first : first + size]
        fill(tile, -np.inf)
        for v in range(len(best)):
            if first >> v & 1 == 0:
                start, end = points.starts[v], points.starts[v + 1]
                if not expand(points.parents[start:end], points.scores[start:end], first, best[v]):
                    fill(best[v], -np.inf)
                if 1 << v >= size:
                    relax(tile, table[first + (1 << v) :], best[v])
        table[len(table) - 1] = 0.0
        for low in range(size - 2, -1, -1):
            rest = size - 1 - low
            while rest:
                tile[low] = larger(best[lowest_bit(rest), low] + tile[low + (rest & -rest)], tile[low])
                rest &= rest - 1


@helper
def _extract(variables: int, group: int) -> int:
    """The bits of `variables` that lie in the group, moved together."""
    packed, place = 0, 1
    while group:
        packed |= place if variables & group & -group else 0
        place *= 2
        group &= group - 1
    return packed


@routine
def least_useful(cutoff: Cutoff, first: int, needed: np.ndarray) -> None:
    """For each set W of a tile, the least net(W) from which the other variables can reach the lower bound."""
    free = len(needed) - 1
    fill(needed, 0.0)
    for c in range(len(cutoff.clusters)):  # those that lie outside W are still to be charged
        needed[np.uint64(free & ~cutoff.clusters[c])] += (
            0.0 if cutoff.clusters[c] & first else cutoff.prices[c]
        )
    needed[free] += cutoff.lower_bound
    _sum_supersets(needed)
    for g in range(len(cutoff.groups)):
        table, places = cutoff.tables[_extract(first, cutoff.groups[g]) :], cutoff.places[g]
        for low in range(len(needed)):
            needed[low] -= table[places[low]]


@helper
def _sum_supersets(values: np.ndarray) -> None:
    step = 1
    if len(values) >= 8:  # the three lowest bits in registers, as in running_maxima
        step = 8
        for i in range(len(values) >> 3):
            t = values[8 * i : 8 * i + 8]
            a, c, e, g = t[0] + t[1], t[2] + t[3], t[4] + t[5], t[6] + t[7]
            b, f = t[1] + t[3], t[5] + t[7]
            t[0], t[1], t[2], t[3], t[4], t[5], t[6] = a + c + (e + g), b + f, c + g, t[3] + t[7], e + g, f, g
    while step < len(values):
        for start in range(0, len(values), 2 * step):
            lower, upper = values[start : start + step], values[start + step : start + 2 * step]
            for i in range(len(lower)):
                lower[i] += upper[i]
        step *= 2
