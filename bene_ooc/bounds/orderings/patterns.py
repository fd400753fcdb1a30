"""Choosing the groups of the pattern databases, and building their tables."""

from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.orderings import pattern_kernels as kernels
from bene_ooc.bounds.orderings.prices import Pricing, paid_scores
from bene_ooc.model.constraints import members
from bene_ooc.tables.points import Points

_STARTS = 12
_TILE = 256


class Patterns(NamedTuple):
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


def build(pricing: Pricing, points: Points, size: int, tries: int) -> Patterns:
    """The tightest among the most promising splits into groups of at most `size` variables."""
    candidates = (_solve(pricing, points, groups) for groups in _splits(pricing, size)[:tries])
    return min(candidates, key=lambda patterns: patterns.upper)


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


def _solve(pricing: Pricing, points: Points, groups: tuple[int, ...]) -> Patterns:
    spanning = np.all([pricing.clusters & ~group != 0 for group in groups], axis=0)
    tables = np.empty(sum(1 << group.bit_count() for group in groups))
    patterns = Patterns(np.array(groups), tables, pricing.clusters[spanning], pricing.prices[spanning])
    paid = paid_scores(points, patterns.clusters, patterns.prices)
    for group, offset in zip(groups, patterns.offsets, strict=True):
        own = [slice(points.starts[v], points.starts[v + 1]) for v in members(group)]
        places = np.r_[tuple(own)]
        starts = np.cumsum([0, *(part.stop - part.start for part in own)])
        table = tables[offset : offset + (1 << len(own))]
        scratch = np.empty(
            (len(own), min(len(table), max(_TILE, 1 << (len(places) // len(own)).bit_length() >> 2), 1 << 14))
        )
        kernels.solve_group(
            Points(starts, extract(points.parents[places], group), paid[places]), table, scratch
        )
    return patterns
