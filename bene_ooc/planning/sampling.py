"""What a run will cost, measured by trying the kernels on random tiles."""

import time
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bene_ooc.bounds.parent_sets.permitted import PermittedSets
from bene_ooc.model.bits import including, is_inside, lowest, members, rounded_down, without
from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import PassOutlook, tiles_by_size
from bene_ooc.scores.arc_penalty import with_arc_penalty
from bene_ooc.scores.protocol import IntervalSearch, TileScorer

_ALL_SUBSETS = 7  # up to this many high bits, every subset of them is tried
MOST_ROWS = 20_000
_TIMED_CHILDREN, _TIMED_GROUPS = 4, 64
_MOST_LOOKS = 48  # per child


@dataclass(frozen=True)
class Survival:
    """Sampled tiles, and how far each child's search follows them."""

    tile_bits: int
    sets: np.ndarray  # [tile]: its first
    weights: np.ndarray  # [tile]: how many it stands for
    alive: np.ndarray  # [child, group bits - tile bits, tile]
    groups: np.ndarray  # [child, group bits - tile bits]: how many the search will reach
    kept: np.ndarray  # [child]: the share of its live tiles that also survive a look inside
    per_child: float  # seconds
    per_group: float = 0.0
    per_look: float = 0.0

    @property
    def sizes(self) -> np.ndarray:
        return np.bitwise_count(self.sets)

    @property
    def is_crowded(self) -> bool:
        """Whether so many tiles are alive that even a small sample shows it well."""
        return bool(self.of(lowest(len(self.kept)), self.tile_bits).tiles.sum() > self.weights.sum() / 2)

    def of(self, children: int, group_bits: int) -> PassOutlook:
        own, closely = (members(children), group_bits - self.tile_bits), group_bits == self.tile_bits
        odds = self.alive[own] * (self.kept[own[0], None] if closely else 1.0)
        tiles = np.bincount(self.sizes, (1 - (1 - odds).prod(axis=0)) * self.weights)
        per_group = self.per_group + self.per_look * closely
        seconds = len(own[0]) * self.per_child + self.groups[own].sum() * per_group
        return PassOutlook(tiles, float(seconds), float(odds.sum(axis=0) @ self.weights))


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
        return self._tried(found, bounded, min(max(count // 16, 3), _MOST_LOOKS))

    def _follow(self, bounded: bool, shares: np.ndarray, count: int) -> Survival:
        """Follow sampled tiles down each child's search, to the bit at which it gives them up."""
        problem, bits, every = self._problem, self._bits, tiles_by_size(self._high)
        counts = np.clip(shares * count, 1, every).astype(int)
        # All single bits are among the first, so that the later sets meet the strongest subsets.
        drawn = [self._draw(size, counts[size]) for size in range(2, self._high + 1)]
        sets = np.concatenate([[0], 1 << np.arange(bits, problem.n), *drawn])
        sizes = np.bitwise_count(sets)
        weights = (every / np.bincount(sizes))[sizes]
        levels, setting_up = np.arange(bits, problem.n), 0.0
        alive = np.empty((problem.n, len(levels), len(sets)), bool)
        for rules in problem.rules:
            start = time.perf_counter()
            search = self._search(rules.child, bounded)
            setting_up += time.perf_counter() - start
            pruned_at = self._probe(search, sets, closely=False)
            against = sets & ~including(rules.allowed, rules.child) | rules.required & ~sets
            alive[rules.child] = (pruned_at < levels[:, None]) & (against >> levels[:, None] == 0)
        # A group of a child above it is never listed with that child.
        groups = alive @ weights / 2.0 ** (levels - bits + (np.arange(problem.n)[:, None] >= levels))
        per_child = setting_up / problem.n * self._scale
        return Survival(bits, sets, weights, alive, groups, np.ones(problem.n), per_child)

    def _probe(self, search: IntervalSearch, sets: np.ndarray, closely: bool) -> np.ndarray:
        pruned_at = np.empty_like(sets)
        search.start(self._bits, -1, closely)
        search.probe(sets, pruned_at)
        return pruned_at

    def _search(self, child: int, bounded: bool) -> IntervalSearch:
        return self._function.search(child) if bounded else PermittedSets(self._problem.rules[child])

    def _tried(self, found: Survival, bounded: bool, looks: int) -> Survival:
        """With what the search itself shows, on live tiles of the busiest children."""
        busiest, rows = np.argsort(-found.groups[:, 0])[:_TIMED_CHILDREN], []
        for child in busiest.tolist():
            search, odds = self._search(child, bounded), found.alive[child, 0] * found.weights + 1e-30
            self._probe(search, found.sets[found.alive[child, 0]], closely=False)  # so that it knows subsets
            firsts = without(self._random.choice(found.sets, looks, p=odds / odds.sum()), child)
            rows.append((*self._time_groups(search, firsts[:3]), *self._look_inside(search, firsts)))
        seconds, listed, kept, per_look = np.array(rows).T
        shares = found.groups[busiest, 0] + 1e-30
        all_kept = np.full(self._problem.n, np.median(kept))
        all_kept[busiest] = kept
        return replace(
            found,
            kept=np.maximum(all_kept, 0.25 / looks / len(busiest)),  # a sample cannot show that there is none
            per_group=seconds.sum() / max(listed.sum(), 1) * self._scale,
            per_look=np.average(per_look, weights=shares) * self._scale,
        )

    def _time_groups(self, search: IntervalSearch, firsts: np.ndarray) -> tuple[float, int]:
        """The seconds of listing some groups from each set onward, dead ends included, and their number."""
        seconds, listed, out = 0.0, 0, np.empty(_TIMED_GROUPS, np.int64)
        search.start(self._bits, -1)
        search.advance(out[:1])  # loads the kernel, off the clock
        for first in firsts.tolist():
            search.start(self._bits, first - 1)
            start = time.perf_counter()
            listed += search.advance(out)[0]
            seconds += time.perf_counter() - start
        return seconds, listed

    def _look_inside(self, search: IntervalSearch, firsts: np.ndarray) -> tuple[float, float]:
        """The share of the tiles that survive a look inside, and the seconds that one takes."""
        self._probe(search, np.zeros(1, np.int64), closely=True)
        # The real search would have met their subsets, of which those with one variable less tell most.
        for first in firsts[self._probe(search, firsts, closely=True) == -1].tolist():
            self._probe(search, first ^ 1 << np.array(members(first), np.int64), closely=True)
        start = time.perf_counter()
        self._probe(search, firsts, closely=False)
        middle = time.perf_counter()
        kept = np.mean(self._probe(search, firsts, closely=True) == -1)
        return float(kept), max(time.perf_counter() - middle - (middle - start), 0.0) / len(firsts)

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
