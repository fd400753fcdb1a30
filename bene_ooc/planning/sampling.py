"""What a run will cost, measured by trying the kernels on random tiles."""

import time
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bene_ooc.bounds.parent_sets.permitted import PermittedSets
from bene_ooc.model.bits import including, is_inside, members, rounded_down, without
from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import PassOutlook, tiles_by_size
from bene_ooc.scores.arc_penalty import with_arc_penalty
from bene_ooc.scores.protocol import IntervalSearch, TileScorer

_ALL_SUBSETS = 7  # up to this many high bits, every subset of them is tried
MOST_ROWS = 20_000
_TIMED_CHILDREN, _TIMED_GROUPS = 4, 64


@dataclass(frozen=True)
class Survival:
    """Sampled tiles, and how far each child's search follows them."""

    tile_bits: int
    sets: np.ndarray  # [tile]: its first
    weights: np.ndarray  # [tile]: how many it stands for
    alive: np.ndarray  # [child, group bits - tile bits, tile]
    groups: np.ndarray  # [child, group bits - tile bits]: how many the search will list
    per_child: float  # seconds
    per_group: float = 0.0

    @property
    def sizes(self) -> np.ndarray:
        return np.bitwise_count(self.sets)

    def of(self, children: int, group_bits: int) -> PassOutlook:
        own = members(children), group_bits - self.tile_bits
        tiles = np.bincount(self.sizes, self.alive[own].any(axis=0) * self.weights)
        seconds = len(own[0]) * self.per_child + self.groups[own].sum() * self.per_group
        return PassOutlook(tiles, float(seconds), float(self.alive[own].sum(axis=0) @ self.weights))


class Sampler:
    """Tiles are drawn per number of high bits, since both cost and survival follow that number."""

    def __init__(self, problem: Problem, tile_bits: int) -> None:
        self._problem, (self._function, self._scale) = problem, problem.function.thinned(MOST_ROWS)
        self._bits, self._high = tile_bits, problem.n - tile_bits
        self._random = np.random.default_rng(0)
        self._stop = np.zeros(1, np.int64)
        self._scorers: dict[int, TileScorer] = {}
        self._count(np.empty(0, np.int64))  # loads the kernel, off the clock

    def _draw(self, size: int, count: int, lowest: int = 0) -> np.ndarray:
        """Random tiles with `size` high bits, none among the `lowest` ones."""
        bits = self._random.random((count, self._high - lowest)).argsort(axis=1)[:, :size]
        return np.sort((1 << bits + self._bits + lowest).sum(axis=1))

    def _count(self, firsts: np.ndarray, table: int = 0) -> np.ndarray:
        if table not in self._scorers:
            scorer = self._function.scorer(table, self._bits)
            self._scorers[table] = with_arc_penalty(scorer, self._problem.rounded_arc_penalty)
        scores = np.empty((len(firsts), 1 << self._bits))
        self._scorers[table](firsts, scores, self._stop)
        return scores

    def tile_seconds(self, budget: float) -> np.ndarray:
        """The time to count a tile, by its number of high bits."""
        # Neighbours share work and cached terms, so cheap tiles are timed in runs.
        run_bits = min(self._high, 4 if self._function.rows < 1000 else 0)
        run = np.arange(1 << run_bits) << self._bits
        sizes = range(self._high - run_bits + 1)
        totals, rounds, deadline = np.zeros(len(sizes)), 0, time.perf_counter() + budget
        while not rounds or (time.perf_counter() < deadline and rounds < 30):
            for size in sizes:
                firsts = self._draw(size, 1, run_bits) + run
                self._count(firsts[: len(firsts) // 2])
                start = time.perf_counter()
                self._count(firsts)
                totals[size] += time.perf_counter() - start
            rounds += 1
        seconds = totals / rounds / len(run) * self._scale * len(self._function.tables)
        return np.interp(range(self._high + 1), np.array(sizes) + run_bits / 2, seconds)

    def survival(self, bounded: bool, count: int) -> Survival:
        """Of about `count` tiles. A first look shows the sizes at which most live ones lie."""
        every = tiles_by_size(self._high)
        shares = np.ones(len(every))
        if bounded:
            first = self._follow(bounded, shares / shares.sum(), count // 4)
            alive = np.bincount(
                first.sizes, first.alive[:, min(2, self._high - 1)].any(axis=0)
            ) / np.bincount(first.sizes)
            # Past the last size with a live tile, survival is taken to fall steeply but not to end.
            for size in range(1, len(alive)):
                alive[size] = max(alive[size], alive[size - 1] / 3)
            shares = every * alive**0.75 + 1e-300
        found = self._follow(bounded, shares / shares.sum(), count)
        return replace(found, per_group=self._seconds_per_group(found, bounded))

    def _follow(self, bounded: bool, shares: np.ndarray, count: int) -> Survival:
        """Follow sampled tiles down each child's search, to the bit at which it gives them up."""
        problem, bits, every = self._problem, self._bits, tiles_by_size(self._high)
        counts = np.clip(shares * count, 1, every).astype(int)
        # All single bits are among the first, so that the later sets meet the strongest subsets.
        drawn = [self._draw(size, counts[size]) for size in range(2, self._high + 1)]
        sets = np.concatenate([[0], 1 << np.arange(bits, problem.n), *drawn])
        sizes = np.bitwise_count(sets)
        weights = (every / np.bincount(sizes))[sizes]
        levels, alive, setting_up = np.arange(bits, problem.n), [], 0.0
        for rules in problem.rules:
            start = time.perf_counter()
            search, pruned_at = self._search(rules.child, bounded), np.empty_like(sets)
            setting_up += time.perf_counter() - start
            search.probe(sets, pruned_at)
            against = sets & ~including(rules.allowed, rules.child) | rules.required & ~sets
            alive.append((pruned_at < levels[:, None]) & (against >> levels[:, None] == 0))
        # A group of a child above it is never listed with that child.
        groups = (
            np.array(alive) @ weights / 2.0 ** (levels - bits + (np.arange(problem.n)[:, None] >= levels))
        )
        return Survival(bits, sets, weights, np.array(alive), groups, setting_up / problem.n * self._scale)

    def _search(self, child: int, bounded: bool) -> IntervalSearch:
        return self._function.search(child) if bounded else PermittedSets(self._problem.rules[child])

    def _seconds_per_group(self, found: Survival, bounded: bool) -> float:
        """Of the search itself, its dead ends included, from live tiles of the busiest children onward."""
        seconds, listed, out = 0.0, 0, np.empty(_TIMED_GROUPS, np.int64)
        for child in np.argsort(-found.groups[:, 0])[:_TIMED_CHILDREN].tolist():
            search, odds = self._search(child, bounded), found.alive[child, 0] * found.weights + 1e-30
            live = found.sets[found.alive[child, 0]]
            search.probe(live, np.empty_like(live))  # so that it knows their subsets
            search.start(self._bits, -1)
            search.advance(out[:1])  # loads the kernel, off the clock
            for after in self._random.choice(found.sets, 3, p=odds / odds.sum()).tolist():
                search.start(self._bits, without(after, child) - 1)
                start = time.perf_counter()
                listed += search.advance(out)[0]
                seconds += time.perf_counter() - start
        return seconds / max(listed, 1) * self._scale

    def change_point_share(self, budget: float) -> float:
        """The share of all families that beat their subsets, of which the likeliest are tried."""
        shares: list[float] = []
        deadline = time.perf_counter() + budget
        while not shares or (time.perf_counter() < deadline and len(shares) < 3000):
            child = len(shares) % self._problem.n
            first = int(self._random.integers(1 << self._high)) << self._bits & ~(1 << child)
            shares.append(self._change_points(child, first))
        return float(np.mean(shares))

    def _change_points(self, child: int, first: int) -> float:
        problem, size, rules = self._problem, 1 << self._bits, self._problem.rules[child]
        bits = [1 << bit for bit in range(problem.n) if first >> bit & 1]
        subsets = {part for bit in bits for part in (first ^ bit, bit, first & bit - 1, first & -bit)} - {
            first
        }
        if len(bits) <= _ALL_SUBSETS:
            subsets = {sum(part) for size in range(len(bits)) for part in combinations(bits, size)}
        firsts, low = np.array([first, *sorted(subsets)]), np.arange(size)
        joint_table, given_table = self._function.tables_of(child)
        joint = self._count(rounded_down(including(firsts, child), self._bits), joint_table)
        local = joint[:, including(low, child) % size] - self._count(firsts, given_table)
        parents = firsts[:, None] | low
        barred = ~(is_inside(parents, rules.allowed) & is_inside(rules.required, parents)) | np.isnan(local)
        local[barred | (np.bitwise_count(parents) > rules.max_parents)] = -np.inf
        strict = local[1:].max(axis=0, initial=-np.inf)
        for bit in range(self._bits):
            halves, own = strict.reshape(-1, 2, 1 << bit), local[0].reshape(-1, 2, 1 << bit)
            halves[:, 1] = np.maximum(halves[:, 1], np.maximum(halves[:, 0], own[:, 0]))
        return (local[0] + problem.slack > strict).sum() / (size / 2 if child < self._bits else size)
