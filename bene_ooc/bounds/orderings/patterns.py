"""Choosing the groups of the pattern databases, and building their tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.orderings import pattern_kernels as kernels
from bene_ooc.bounds.orderings.prices import Pricing, paid_scores, per_family, select
from bene_ooc.model.bits import has, is_inside, members
from bene_ooc.tables.points import CACHED_WINDOW, Points

_STARTS = 12
_TILE = 256

# A group's families with the clusters' prices paid, and only their parents in the group, moved together.
Projector = Callable[[int, np.ndarray, np.ndarray], Points]


class Patterns(NamedTuple):
    """A pattern database per group of variables, and the priced clusters between them."""

    groups: np.ndarray
    tables: np.ndarray
    clusters: np.ndarray  # those that span groups; a group's own are implied by solving it exactly
    prices: np.ndarray

    @property
    def offsets(self) -> np.ndarray:
        sizes = 1 << np.bitwise_count(self.groups).astype(np.int64)
        return np.cumsum(sizes) - sizes

    @property
    def upper(self) -> float:
        return float(self.tables[self.offsets].sum() - self.prices.sum())

    def places(self, sets: np.ndarray) -> np.ndarray:
        """[group, set]: where each set stands in each group's table."""
        return np.array(
            [
                offset + extract(sets, int(group))
                for group, offset in zip(self.groups, self.offsets, strict=True)
            ]
        )


def extract(sets: np.ndarray, group: int) -> np.ndarray:
    """The bits of each set that lie in the group, moved together."""
    packed = np.zeros_like(sets)
    for place, bit in enumerate(members(group)):
        packed |= (sets >> bit & 1) << place
    return packed


def build(pricing: Pricing, project: Projector, size: int, tries: int) -> Patterns:
    """The tightest among the most promising splits into groups of at most `size` variables."""
    candidates = (_solve(pricing, project, groups) for groups in _splits(pricing, size)[:tries])
    return min(candidates, key=lambda patterns: patterns.upper)


def project_held(points: Points, group: int, clusters: np.ndarray, prices: np.ndarray) -> Points:
    """A `Projector` for families that are in memory."""
    own = select(points, per_family(has(group, np.arange(len(points.starts) - 1)), points), points.scores)
    starts = np.append(own.starts[members(group)], len(own.scores))
    return Points(starts, extract(own.parents, group), paid_scores(own, clusters, prices))


def _splits(pricing: Pricing, size: int) -> list[tuple[int, ...]]:
    """Splits that keep the dearest clusters whole, by swapping pairs from random starts. Best first."""
    n, random = pricing.n, np.random.default_rng(0)
    inside = pricing.clusters[:, None] >> np.arange(n) & 1
    ties = np.einsum("c,cu,cv->uv", pricing.prices / inside.sum(axis=1) ** 2, inside, inside)
    np.fill_diagonal(ties, 0)
    kept = {}
    for _ in range(_STARTS):
        group = random.permutation(n) // size
        for _ in range(4 * n):
            pull = np.einsum("uw,wv->uv", ties, group[:, None] == group)  # of u towards the group of v
            move = pull - pull.diagonal()[:, None]
            gains = move + move.T - 2 * ties
            u, v = np.unravel_index(gains.argmax(), gains.shape)
            if gains[u, v] <= 1e-9:
                break
            group[[u, v]] = group[[v, u]]
        masks = tuple(sorted(int((1 << np.flatnonzero(group == g)).sum()) for g in set(group.tolist())))
        kept[masks] = ties[group[:, None] == group].sum()
    return sorted(kept, key=lambda masks: -kept[masks])


def _solve(pricing: Pricing, project: Projector, groups: tuple[int, ...]) -> Patterns:
    spanning = np.all([~is_inside(pricing.clusters, group) for group in groups], axis=0)
    tables = np.empty(sum(1 << group.bit_count() for group in groups))
    patterns = Patterns(np.array(groups), tables, pricing.clusters[spanning], pricing.prices[spanning])
    for group, offset in zip(groups, patterns.offsets, strict=True):
        points, size = project(group, patterns.clusters, patterns.prices), group.bit_count()
        table = tables[offset : offset + (1 << size)]
        window = max(_TILE, 1 << (len(points.scores) // size).bit_length() >> 2)
        kernels.solve_group(points, table, np.empty((size, min(len(table), window, CACHED_WINDOW))))
    return patterns
