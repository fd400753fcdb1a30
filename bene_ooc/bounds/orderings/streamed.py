"""Prices for more change points than memory holds: found on those that matter most, then checked on all.

Any prices give a true bound, as long as each child's best paid family is taken from the whole table.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bene_ooc.bounds.orderings.local_search import INFEASIBLE
from bene_ooc.bounds.orderings.patterns import extract
from bene_ooc.bounds.orderings.prices import WIDTH, Pricing, paid_scores, per_family
from bene_ooc.model.bits import has, members
from bene_ooc.model.given import FAMILY
from bene_ooc.tables.candidates import join
from bene_ooc.tables.points import Points

Stream = Callable[[], Iterator[np.ndarray]]  # all families, in parts that are sorted by child


def sorted_points(families: np.ndarray, n: int) -> Points:
    """Each child's families, best first, then an empty set that stands for having none."""
    children, parents, scores = _with_none(families, n)
    order = np.lexsort((-scores, children))
    return Points(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order])


def _distinct(families: np.ndarray, values: np.ndarray, n: int) -> tuple[Points, np.ndarray]:
    """As `sorted_points`, with each family once, and with the first value that was given for it."""
    children, parents, scores = _with_none(families, n)
    order = np.lexsort((parents, -scores, children))
    new = np.any([column[order][1:] != column[order][:-1] for column in (children, parents, scores)], axis=0)
    order = order[np.append(True, new)]
    return Points(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order]), values[
        order
    ]


def _with_none(families: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (
        np.concatenate((families["child"], np.arange(n, dtype=np.uint8))),
        np.concatenate((families["parents"], np.zeros(n, np.int64))),
        np.concatenate((families["score"], np.full(n, INFEASIBLE))),
    )


def to_families(points: Points, places: np.ndarray) -> np.ndarray:
    """Those at the places, without the sets that stand for having none."""
    places = places[points.scores[places] > INFEASIBLE]
    families = np.empty(len(places), FAMILY)
    families["child"] = per_family(np.arange(len(points.starts) - 1), points)[places]
    families["parents"], families["score"] = points.parents[places], points.scores[places]
    return families


class StreamedPricing(Pricing):
    """Holds about `most` families. When the prices change, it exchanges them for likelier ones."""

    def __init__(
        self, stream: Stream, n: int, most: int, check_stop: Callable[[], None], slack: float
    ) -> None:
        self._stream, self._most = stream, most
        # Small parent sets fit nearly every ordering, so the local search always needs them.
        self._small = _least(((part, np.bitwise_count(part["parents"])) for part in stream()), most // 8 + n)
        super().__init__(sorted_points(self._small, n), check_stop, slack)

    def _appraise(self) -> None:
        super()._appraise()
        tracked = np.argsort(self._recent, kind="stable")[: self._most // 4]
        kept = np.concatenate((self.incumbent(), tracked[self._recent[tracked] <= WIDTH]))
        kept = kept[self.points.scores[kept] > INFEASIBLE]
        self._leaders = np.empty(0, FAMILY)
        likely = _least(self._noting_leaders(), self._most // 2 + 1)
        families = join([to_families(self.points, kept), self._small, likely, self._leaders])
        recent = np.concatenate((self._recent[kept], np.full(len(families) - len(kept) + self.n, np.inf)))
        del likely
        self.points, self._recent = _distinct(families, recent, self.n)
        super()._appraise()

    def _noting_leaders(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """All regrets. Each child's best paid family is kept aside, since the bound rests on it."""
        for part in self._stream():
            regrets = self._regrets_of(part)
            if (regrets < 0).any():
                ahead = join([self._leaders, part[regrets < 0]])
                ahead = ahead[np.argsort(ahead["child"], kind="stable")]
                ahead = ahead[np.lexsort((self._regrets_of(ahead), ahead["child"]))]
                self._leaders = ahead[np.unique(ahead["child"], return_index=True)[1]]
            yield part, regrets

    def _regrets_of(self, part: np.ndarray) -> np.ndarray:
        return self._ceilings[part["child"]] - self._paid(part, self.clusters, self.prices)

    def useful(self) -> Iterator[np.ndarray]:
        """The families of the whole table that can be in a network worth having."""
        for part in self._stream():
            yield part.compress(self._regrets_of(part) <= self.most_regret)

    def project(self, group: int, clusters: np.ndarray, prices: np.ndarray) -> Points:
        """A `Projector` that keeps only the best family for each set of parents in the group."""
        size = group.bit_count()
        tables, rows = np.full(size << size, -np.inf), np.zeros(self.n, np.int64)
        rows[members(group)] = np.arange(size) << size
        for part in self.useful():
            own = part.compress(has(group, part["child"].astype(np.int64)))
            places = rows[own["child"]] + extract(own["parents"], group)
            np.maximum.at(tables, places, self._paid(own, clusters, prices))
        places = np.flatnonzero(tables > -np.inf)
        return Points(
            np.searchsorted(places, np.arange(size + 1) << size), places % (1 << size), tables[places]
        )

    def _paid(self, part: np.ndarray, clusters: np.ndarray, prices: np.ndarray) -> np.ndarray:
        starts = np.searchsorted(part["child"], np.arange(self.n + 1))
        return paid_scores(Points(starts, part["parents"].copy(), part["score"].copy()), clusters, prices)


def _least(parts: Iterator[tuple[np.ndarray, np.ndarray]], most: int) -> np.ndarray:
    """The families with the least keys, never holding much more than twice as many."""
    families, keys, held, bar = [np.empty(0, FAMILY)], [np.empty(0)], 0, np.inf
    for part, own in parts:
        families.append(part.compress(own < bar))
        keys.append(own[own < bar])
        if (held := held + len(keys[-1])) > 2 * most:
            families, keys, held = *([kept] for kept in _cut(families, keys, most)), most
            bar = keys[0].max()
    return _cut(families, keys, most)[0]


def _cut(families: list[np.ndarray], keys: list[np.ndarray], most: int) -> tuple[np.ndarray, np.ndarray]:
    all_keys = np.concatenate(keys)
    bar = np.partition(all_keys, most - 1)[most - 1] if len(all_keys) > most else np.inf
    kept = all_keys < bar
    kept[np.flatnonzero(all_keys == bar)[: most - kept.sum()]] = True
    return join(families).compress(kept), all_keys[kept]
