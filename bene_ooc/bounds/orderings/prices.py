"""A good network, and prices on clusters, found together: each helps the search for the other."""

import math
from collections.abc import Callable

import numpy as np

from bene_ooc.bounds.orderings import clusters, local_search
from bene_ooc.bounds.orderings.local_search import INFEASIBLE
from bene_ooc.model.bits import members
from bene_ooc.tables.orderings import predecessors
from bene_ooc.tables.points import Points

_LOWEST_HEAT = 0.25
_COOLING = 0.6
_ROUNDS = 4  # per temperature
_SWEEPS = 12  # per round
_MOST_LIKELY = 80  # families per child among which clusters are sought
WIDTH = 10  # a family whose regret is this many times the heat has no share worth tracking


def select(points: Points, keep: np.ndarray, scores: np.ndarray) -> Points:
    places = np.flatnonzero(keep)
    return Points(np.searchsorted(places, points.starts), points.parents[places], scores[places])


def per_family(values: np.ndarray, points: Points) -> np.ndarray:
    """A value per child, repeated for each of its families."""
    return np.repeat(values, np.diff(points.starts))


def paid_scores(points: Points, priced: np.ndarray, prices: np.ndarray) -> np.ndarray:
    paid = np.empty(len(points.scores))
    clusters.pay(points, priced, prices, paid)
    return paid


class Pricing:
    """The best network and the best prices found so far.

    `points` has each child's families best first, ending with an INFEASIBLE empty set.

    Effort is counted in families looked at, not in seconds, so that the outcome is repeatable.
    """

    def __init__(self, points: Points, check_stop: Callable[[], None], slack: float = 0.0) -> None:
        self.n, self._check_stop = len(points.starts) - 1, check_stop
        self.ordering, self.lower = np.arange(self.n), -np.inf
        self.clusters, self.prices = np.empty(0, np.int64), np.empty(0)
        self._random = np.random.default_rng(0)
        self.points, self.slack = points, slack
        self._recent = np.full(len(points.scores), np.inf)  # the least regret of late, over the heat
        self._appraise()

    @property
    def feasible(self) -> bool:
        return self.lower > INFEASIBLE / 2

    @property
    def margin(self) -> float:
        """Covers the rounding of many thousand additions of numbers the size of the bound."""
        return 1e-6 + 1e-10 * float(np.abs(self._ceilings).sum() + 2 * self.n * self.prices.sum())

    @property
    def most_regret(self) -> float:
        """A network scores at most the bound less the regret of any one of its families."""
        return self.upper - self.lower + self.margin + self.slack

    def anneal(self, effort: float) -> None:
        """Lower a softened bound while it cools into the true one, and keep the best prices met."""
        self._search(self.ordering, effort / 8)
        if not self.feasible:
            return
        heat = max((self.upper - self.lower) / self.n / 4, _LOWEST_HEAT)
        best = (self.upper, self.clusters, self.prices)
        stages = 1 + math.ceil(math.log(_LOWEST_HEAT / heat, _COOLING))
        for _ in range(stages):
            spent = 0.0
            for _ in range(_ROUNDS):
                if spent < effort / stages:
                    spent += self._lower_prices(heat)
                    best = min(best, (self.upper, self.clusters, self.prices), key=lambda found: found[0])
            self._search(self._greedy_ordering(), effort / stages / 2)
            self._drop_useless()
            heat *= _COOLING
        _, self.clusters, self.prices = best
        self._appraise()
        self._drop_useless()

    def _appraise(self) -> None:
        """The bound under the present prices, and each family's regret against its child's best paid."""
        self._check_stop()
        paid = paid_scores(self.points, self.clusters, self.prices)
        self._ceilings = np.maximum.reduceat(paid, self.points.starts[:-1])
        self.upper = float(self._ceilings.sum() - self.prices.sum())
        self._regrets = np.subtract(per_family(self._ceilings, self.points), paid, out=paid)

    def _drop_useless(self) -> None:
        keep = (self._regrets <= self.most_regret) | (self.points.scores == INFEASIBLE)
        self.points = select(self.points, keep, self.points.scores)
        self._regrets, self._recent = self._regrets[keep], self._recent[keep]

    def _lower_prices(self, heat: float) -> float:
        """Add the clusters that the softened solution violates, and sweep over all. Returns the effort."""
        self._recent = np.minimum(self._recent + 1, self._regrets / heat)
        self._recent[self.incumbent()] = 0  # with an acyclic graph among the shares, no price runs away
        shares = select(self.points, self._recent <= WIDTH, self._regrets)
        np.exp(np.maximum(shares.scores / -heat, -400), out=shares.scores)
        np.divide(
            shares.scores,
            per_family(np.add.reduceat(shares.scores, shares.starts[:-1]), shares),
            out=shares.scores,
        )
        work, spent = np.empty(self.n), len(self._regrets) * (20 + len(self.clusters) / 16)
        for _ in range(2):
            crowded = np.count_nonzero(shares.scores > 2e-3) > _MOST_LIKELY * self.n
            likely = select(shares, shares.scores > (8e-3 if crowded else 2e-3), shares.scores)
            found = np.concatenate(
                (
                    1 << np.arange(self.n),
                    self._random.permutation(self.clusters)[: self.n],
                    [(1 << self.n) - 1],
                )
            )
            clusters.find_clusters(likely, found, work)
            new = np.array(sorted(set(found.tolist()) - set(self.clusters.tolist()) - {0}), np.int64)
            priced = np.concatenate((new, self.clusters))
            prices = np.concatenate((np.zeros(len(new)), self.prices))
            for _ in range(_SWEEPS):
                self._check_stop()
                clusters.adjust_prices(shares, priced, prices, heat, work)
            self.clusters, self.prices = priced[prices > 0], prices[prices > 0]
            spent += _SWEEPS * len(priced) * (len(shares.scores) / 4 + 300) + 20 * len(found) * len(
                likely.scores
            )
        self._appraise()
        return spent

    def _search(self, start: np.ndarray, effort: float) -> None:
        self._check_stop()
        kicks = self._random.integers(self.n, size=(8 * self.n, 2, 2))
        score, kept = local_search.search(self.points, np.empty(0, np.int64), start, kicks, effort)
        if score > self.lower:
            self.lower, self.ordering = score, kept

    def incumbent(self) -> np.ndarray:
        """The families of the best network so far."""
        before = per_family(predecessors(self.ordering), self.points)
        usable = np.flatnonzero(self.points.parents & ~before == 0)
        return usable[np.searchsorted(usable, self.points.starts[:-1])]

    def _greedy_ordering(self) -> np.ndarray:
        """Always place the variable that has the least regret with the parents placed so far."""
        likely = select(
            self.points, (self._recent <= WIDTH) | (self.points.scores == INFEASIBLE), self._regrets
        )
        ordering, placed = list[int](), 0
        for _ in range(self.n):
            least = np.minimum.reduceat(
                np.where(likely.parents & ~placed == 0, likely.scores, np.inf), likely.starts[:-1]
            )
            least[members(placed)] = np.inf
            ordering.append(int(least.argmin()))
            placed |= 1 << ordering[-1]
        return np.array(ordering)
