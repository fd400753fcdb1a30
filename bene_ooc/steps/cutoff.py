"""The bounds of step 3: a good network, and prices that show which sets cannot lead to a better one."""

from collections.abc import Sequence

import numpy as np

from bene_ooc.constraints import members
from bene_ooc.data.dataset import FAMILY
from bene_ooc.kernels import clusters, orderings
from bene_ooc.kernels.clusters import Cutoff
from bene_ooc.kernels.orderings import INFEASIBLE, Ordering
from bene_ooc.kernels.points import Points
from bene_ooc.steps.change_points import Sources, join, segments
from bene_ooc.steps.job import Job, Layout
from bene_ooc.steps.problem import Problem
from bene_ooc.store import names
from bene_ooc.store.blocks import Written

NONE = Cutoff(False, -np.inf, np.empty(0), np.empty(0, np.int64), np.empty(0))

MIN_VARIABLES = 24
_COOLING = 0.8
_LOWEST_HEAT = 0.05
_SWEEPS = 8


def is_worthwhile(problem: Problem, layout: Layout) -> bool:
    return layout.bounds and (
        problem.n >= MIN_VARIABLES or (problem.constraints.restrictive and problem.n > layout.block_bits)
    )


def is_used(problem: Problem, layout: Layout, change_points: int) -> bool:
    return is_worthwhile(problem, layout) and change_points <= layout.list_limit


def seconds(problem: Problem) -> float:
    return min(2.0, 2.0 ** (problem.n - 30))


def load(job: Job) -> tuple[Cutoff, np.ndarray]:
    """The cutoff, and the change points that can be in an optimal network."""
    return job.shared("cutoff", _load)


def _load(job: Job) -> tuple[Cutoff, np.ndarray]:
    arrays, summary = job.store.read(names.CUTOFF)
    lower = -np.inf if summary["lower"] is None else summary["lower"] - summary["margin"]
    return Cutoff(True, lower, arrays["ceilings"], arrays["clusters"], arrays["prices"]), arrays["families"]


def compute(job: Job, sources: Sources, before: Sequence[int], effort: float = 1e9) -> Written:
    """`effort` is the number of families to look at in each of the two searches."""
    families = join(list(segments(job, sources)))
    # As further parents, the variables that must come first keep all other orderings out of step 3.
    families["parents"] |= np.array(before)[families["child"]]
    bounds = _Bounds(job, _sort(families, job.problem.n), effort)
    del families
    bounds.tighten()
    feasible = bounds.lower > INFEASIBLE / 2
    summary = {
        "lower": bounds.lower if feasible else None,
        "upper": bounds.upper,
        "margin": bounds.margin,
        "least_tiles": 0,
    }
    return job.store.write(names.CUTOFF, bounds.arrays(), summary)


def _sort(families: np.ndarray, n: int) -> Points:
    """Each child's families, best first, then an empty set that stands for having none."""
    children = np.concatenate((families["child"], np.arange(n, dtype=np.uint8)))
    scores = np.concatenate((families["score"], np.full(n, INFEASIBLE)))
    order = np.lexsort((-scores, children))
    parents = np.concatenate((families["parents"], np.zeros(n, np.int64)))
    return Points(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order])


def _select(points: Points, keep: np.ndarray, scores: np.ndarray) -> Points:
    places = np.flatnonzero(keep)
    return Points(np.searchsorted(places, points.starts), points.parents[places], scores[places])


class _Bounds:
    def __init__(self, job: Job, points: Points, effort: float) -> None:
        self._job, self._points, self._effort, self._n = job, points, effort, job.problem.n
        self._random = np.random.default_rng(0)
        self._ordering = np.arange(self._n)
        self._clusters, self._prices = np.empty(0, np.int64), np.empty(0)
        self.lower, self.upper = -np.inf, np.inf
        self._best = self._clusters, self._prices
        self._recent = np.full(len(points.scores), np.inf)

    @property
    def margin(self) -> float:
        """Covers the rounding of a few thousand additions of numbers the size of the bound."""
        return 1e-6 + 1e-10 * (abs(self.upper) + float(self._best[1].sum()))

    def tighten(self) -> None:
        """Anneal the prices. Their fractional solution seeds the search for orderings on the way."""
        self._search(self._ordering, self._effort / 8)
        regrets = self._regrets()
        if self.lower < INFEASIBLE / 2:
            return
        heat = (self.upper - self.lower) / self._n * H0
        stages = max(1, round(np.log(max(heat, _LOWEST_HEAT) / _LOWEST_HEAT) / -np.log(_COOLING)))
        for stage in range(stages):
            spent = 0.0
            for _ in range(ROUNDS):
                if self.upper - self.lower < 4 * _LOWEST_HEAT or spent > self._effort / stages:
                    break
                spent += self._lower_prices(regrets, heat)
                regrets = self._regrets()
            self._search(self._greedy_ordering(regrets), self._effort / stages)
            regrets = self._drop_useless(regrets)
            heat *= _COOLING
            if DEBUG:
                print(
                    stage,
                    round(heat, 3),
                    round(self.lower, 3),
                    round(self.upper, 3),
                    round(self._current, 3),
                    self._ws,
                    len(self._clusters),
                    len(regrets),
                    spent,
                )

    def _search(self, start: np.ndarray, effort: float) -> None:
        self._job.check_stop()
        ordering = Ordering(start.copy(), np.empty(self._n, np.int64), np.zeros(1, np.int64))
        kicks, kept = self._random.integers(self._n, size=(8 * self._n, 2, 2)), np.empty_like(start)
        score = orderings.search_orderings(self._points, ordering, kept, kicks, int(effort))
        if score > self.lower:
            self.lower, self._ordering = score, kept

    def _incumbent(self) -> np.ndarray:
        """The families of the best network so far."""
        before = np.empty(self._n, np.int64)
        before[self._ordering] = np.cumsum(1 << self._ordering) - (1 << self._ordering)
        usable = np.flatnonzero(self._points.parents & ~np.repeat(before, np.diff(self._points.starts)) == 0)
        return usable[np.searchsorted(usable, self._points.starts[:-1])]

    def _regrets(self) -> np.ndarray:
        """How far each paid family falls short of its child's ceiling. Also records the bound."""
        self._job.check_stop()
        paid = np.empty(len(self._points.scores))
        clusters.pay(self._points, self._clusters, self._prices, paid)
        self._ceilings = np.maximum.reduceat(paid, self._points.starts[:-1])
        self._current = float(self._ceilings.sum() - self._prices.sum())
        if self._current < self.upper:
            self.upper, self._best = self._current, (self._clusters, self._prices.copy())
        paid -= np.repeat(self._ceilings, np.diff(self._points.starts))
        return np.negative(paid, out=paid)

    def _lower_prices(self, regrets: np.ndarray, heat: float) -> float:
        """Add the clusters that the softened solution violates, and sweep over all. Returns the effort."""
        self._recent = np.minimum(self._recent + AGE, regrets / heat)
        self._recent[self._incumbent()] = 0
        shares = _select(self._points, self._recent <= WIDTH, regrets)
        self._ws = len(shares.scores)
        np.exp(np.maximum(shares.scores / -heat, -400), out=shares.scores)
        totals = np.add.reduceat(shares.scores, shares.starts[:-1])
        np.divide(shares.scores, np.repeat(totals, np.diff(shares.starts)), out=shares.scores)
        work, spent = np.empty(self._n), len(regrets) * (8 + len(self._clusters) / 16)
        for _ in range(3):
            likely = _select(shares, shares.scores > 2e-3, shares.scores)
            known = (
                self._random.choice(self._clusters, 2 * self._n) if len(self._clusters) else self._clusters
            )
            found = np.concatenate((1 << np.arange(self._n), known, [(1 << self._n) - 1]))
            clusters.find_clusters(likely, found, work)
            new = np.setdiff1d(found[found > 0], self._clusters)
            self._clusters = np.concatenate((new, self._clusters))
            self._prices = np.concatenate((np.zeros(len(new)), self._prices))
            for _ in range(_SWEEPS):
                self._job.check_stop()
                clusters.adjust_prices(shares, self._clusters, self._prices, heat, work)
            spent += _SWEEPS * len(self._clusters) * len(shares.scores) / 4 + 20 * len(found) * len(
                likely.scores
            )
            priced = self._prices > 0
            self._clusters, self._prices = self._clusters[priced], self._prices[priced]
        return spent

    def _greedy_ordering(self, regrets: np.ndarray) -> np.ndarray:
        """Always place the variable that has the least regret with the parents placed so far."""
        ordering: list[int] = []
        placed = 0
        for _ in range(self._n):
            usable = np.where(self._points.parents & ~placed == 0, regrets, np.inf)
            least = np.minimum.reduceat(usable, self._points.starts[:-1])
            least[members(placed)] = np.inf
            ordering.append(int(least.argmin()))
            placed |= 1 << ordering[-1]
        return np.array(ordering)

    def _drop_useless(self, regrets: np.ndarray) -> np.ndarray:
        """A network scores at most the bound less the regret of any one of its families."""
        keep = (regrets <= self._current - self.lower + self.margin) | (self._points.scores == INFEASIBLE)
        self._points, self._recent = _select(self._points, keep, self._points.scores), self._recent[keep]
        return regrets[keep]

    def arrays(self) -> dict[str, np.ndarray]:
        self._clusters, self._prices = self._best
        self._drop_useless(self._regrets())
        points = _select(self._points, self._points.scores > INFEASIBLE, self._points.scores)
        families = np.empty(len(points.scores), FAMILY)
        families["child"] = np.repeat(np.arange(self._n), np.diff(points.starts))
        families["parents"], families["score"] = points.parents, points.scores
        return {
            "families": families,
            "ceilings": self._ceilings,
            "clusters": self._clusters,
            "prices": self._prices,
        }


DEBUG = False
import os

ROUNDS = int(os.environ.get("ROUNDS", 4))
AGE = float(os.environ.get("AGE", 1))
WIDTH = float(os.environ.get("WIDTH", 10))
H0 = float(os.environ.get("H0", 0.25))
