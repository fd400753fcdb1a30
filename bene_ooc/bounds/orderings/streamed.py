"""Prices for more change points than memory holds: found on those that matter most, then checked on all.

Any prices give a true bound, as long as each child's best paid family is taken from the whole table.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bene_ooc.bounds.orderings.local_search import INFEASIBLE
from bene_ooc.bounds.orderings.patterns import extract
from bene_ooc.bounds.orderings.prices import Pricing, paid_scores, per_family
from bene_ooc.model.bits import has, members
from bene_ooc.model.given import FAMILY
from bene_ooc.tables.candidates import join
from bene_ooc.tables.points import Points

Stream = Callable[[], Iterator[np.ndarray]]  # all families, in parts that are sorted by child

_ROUNDS = 3


def sorted_points(families: np.ndarray, n: int) -> Points:
    """Each child's families, best first, then an empty set that stands for having none."""
    children = np.concatenate((families["child"], np.arange(n, dtype=np.uint8)))
    scores = np.concatenate((families["score"], np.full(n, INFEASIBLE)))
    order = np.lexsort((-scores, children))
    parents = np.concatenate((families["parents"], np.zeros(n, np.int64)))
    return Points(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order])


def to_families(points: Points, places: np.ndarray) -> np.ndarray:
    """Those at the places, without the sets that stand for having none."""
    places = places[points.scores[places] > INFEASIBLE]
    families = np.empty(len(places), FAMILY)
    families["child"] = per_family(np.arange(len(points.starts) - 1), points)[places]
    families["parents"], families["score"] = points.parents[places], points.scores[places]
    return families


def smallest_sets(stream: Stream, most: int) -> np.ndarray:
    """They fit nearly every ordering, so a local search can start from them."""
    return _least(((part, np.bitwise_count(part["parents"])) for part in stream()), most)


def improve(pricing: Pricing, stream: Stream, most: int, effort: float) -> None:
    """Price the families at hand, exchange them for those with the least regret, and repeat."""
    for _ in range(_ROUNDS):
        best = to_families(pricing.points, pricing.incumbent())
        likely = _least(Regrets(pricing, stream).useful(), most)
        pricing.replace_points(
            sorted_points(join([best, likely, smallest_sets(stream, most // 4 + 1)]), pricing.n)
        )
        del likely
        pricing.anneal(effort / _ROUNDS)


class Regrets:
    """How far each family of the whole table is paid below the best paid one of its child."""

    def __init__(self, pricing: Pricing, stream: Stream) -> None:
        self._stream, self._clusters, self._prices, self._n = (
            stream,
            pricing.clusters,
            pricing.prices,
            pricing.n,
        )
        self._ceilings = np.full(self._n, INFEASIBLE)
        for part in stream():
            np.maximum.at(self._ceilings, part["child"], self._paid(part, self._clusters, self._prices))
        upper = float(self._ceilings.sum() - self._prices.sum())
        self.margin = max(pricing.margin, 1e-10 * float(np.abs(self._ceilings).sum()))
        self._most = upper - pricing.lower + self.margin + pricing.slack

    def useful(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """With their regrets. A network scores at most the bound less the regret of any one family."""
        for part in self._stream():
            regrets = self._ceilings[part["child"]] - self._paid(part, self._clusters, self._prices)
            yield part[regrets <= self._most], regrets[regrets <= self._most]

    def project(self, group: int, clusters: np.ndarray, prices: np.ndarray) -> Points:
        """A `Projector` that keeps only the best family for each set of parents in the group."""
        size = group.bit_count()
        tables, rows = np.full(size << size, -np.inf), np.zeros(self._n, np.int64)
        rows[members(group)] = np.arange(size) << size
        for part, _ in self.useful():
            own = part[has(group, part["child"].astype(np.int64))]
            places = rows[own["child"]] + extract(own["parents"], group)
            np.maximum.at(tables, places, self._paid(own, clusters, prices))
        places = np.flatnonzero(tables > -np.inf)
        return Points(
            np.searchsorted(places, np.arange(size + 1) << size), places % (1 << size), tables[places]
        )

    def _paid(self, part: np.ndarray, clusters: np.ndarray, prices: np.ndarray) -> np.ndarray:
        starts = np.searchsorted(part["child"], np.arange(self._n + 1))
        return paid_scores(Points(starts, part["parents"].copy(), part["score"].copy()), clusters, prices)


def _least(parts: Iterator[tuple[np.ndarray, np.ndarray]], most: int) -> np.ndarray:
    """The families with the least keys, never holding much more than twice as many."""
    families, keys, held, bar = [np.empty(0, FAMILY)], [np.empty(0)], 0, np.inf
    for part, own in parts:
        families.append(part[own < bar])
        keys.append(own[own < bar])
        if (held := held + len(keys[-1])) > 2 * most:
            families, keys, held = *([kept] for kept in _cut(families, keys, most)), most
            bar = keys[0].max()
    return _cut(families, keys, most)[0]


def _cut(families: list[np.ndarray], keys: list[np.ndarray], most: int) -> tuple[np.ndarray, np.ndarray]:
    all_keys = np.concatenate(keys)
    places = np.argsort(all_keys, kind="stable")[:most]
    return join(families)[places], all_keys[places]
