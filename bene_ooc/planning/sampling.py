"""What a run will cost, measured by trying the kernels on random tiles."""

import math
import time
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bene_ooc.problem import Problem
from bene_ooc.scores.discrete import counting
from bene_ooc.scores.discrete import search as interval_search
from bene_ooc.scores.discrete.search_kernel import probe
from bene_ooc.steps import local_scores

_ALL_RIVALS = 7  # up to this many high bits, every subset of them is tried
MOST_ROWS = 20_000
_SCANS_PER_GROUP = 14  # of the search, its dead ends included


@dataclass(frozen=True)
class Pruning:
    """Per size of the groups that step 1 skips: live tiles by their number of bits, and search time."""

    tiles: dict[int, np.ndarray]
    search_seconds: dict[int, float]


class Sampler:
    """Tiles are drawn per number of high bits, since both cost and survival follow that number."""

    def __init__(self, problem: Problem, tile_bits: int) -> None:
        self._problem, self._scale = _thinned(problem)
        self._bits, self._high = tile_bits, problem.n - tile_bits
        self._random = np.random.default_rng(0)
        self._stop = np.zeros(1, np.int64)
        tile, order = local_scores.describe_tile(self._problem, tile_bits)
        self._counters = [local_scores.new_counter(self._problem, 0, tile, order)]
        self._tile = tile, order
        self._count(np.empty(0, np.int64))  # loads the kernel, off the clock

    def _draw(self, size: int, count: int, lowest: int = 0) -> np.ndarray:
        """Random tiles with `size` high bits, none among the `lowest` ones."""
        bits = self._random.random((count, self._high - lowest)).argsort(axis=1)[:, :size]
        return np.sort((1 << bits + self._bits + lowest).sum(axis=1))

    def _count(self, firsts: np.ndarray, table: int = 0) -> np.ndarray:
        while len(self._counters) <= table:
            self._counters.append(local_scores.new_counter(self._problem, len(self._counters), *self._tile))
        scores = np.empty((len(firsts), 1 << self._bits))
        counting.count_tiles(self._counters[table], firsts, scores, self._stop)
        return scores

    def tile_seconds(self, budget: float) -> np.ndarray:
        """The time to count a tile, by its number of high bits."""
        # Neighbours share work and cached terms, so cheap tiles are timed in runs.
        run_bits = min(self._high, 4 if len(self._problem.data.weights) < 1000 else 0)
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
        seconds = totals / rounds / len(run) * self._scale * len(self._problem.formulas)
        return np.interp(range(self._high + 1), np.array(sizes) + run_bits / 2, seconds)

    def pruning(self, bounded: bool, per_size: int) -> Pruning:
        """Follow sampled tiles down each child's search, to the bit at which it gives them up."""
        problem, bits = self._problem, self._bits
        # All single bits are among the first, so that the later sets meet the strongest rivals.
        drawn = [self._draw(size, per_size) for size in range(2, self._high + 1)]
        sets = np.concatenate([[0], 1 << np.arange(bits, problem.n), *drawn])
        sizes = np.bitwise_count(sets)
        weights = (tiles_by_size(self._high) / np.bincount(sizes))[sizes]
        levels = np.arange(bits, problem.n)[:, None]
        alive, seconds = np.zeros((len(levels), len(sets)), bool), np.zeros(len(levels))
        for rules in problem.rules:
            start = time.perf_counter()
            search, pruned_at = interval_search.new_search(problem, rules.child, bounded), np.empty_like(sets)
            seconds += time.perf_counter() - start
            probe(search, sets[:0], pruned_at)
            start = time.perf_counter()
            scans = probe(search, sets, pruned_at)
            per_scan = (time.perf_counter() - start) / max(scans, 1)
            against = sets & ~(rules.allowed | 1 << rules.child) | rules.required & ~sets
            own = (pruned_at < levels) & (against >> levels == 0)
            alive |= own
            groups = own @ weights / 2.0 ** (levels[:, 0] - bits + (rules.child >= levels[:, 0]))
            seconds += groups * _SCANS_PER_GROUP * per_scan
        return Pruning(
            {bits + i: np.bincount(sizes, row * weights) for i, row in enumerate(alive)},
            {bits + i: float(value) * self._scale for i, value in enumerate(seconds)},
        )

    def change_point_share(self, budget: float) -> float:
        """The share of all families that beat their subsets, of which the likeliest rivals are tried."""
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
        rivals = {part for bit in bits for part in (first ^ bit, bit, first & bit - 1, first & -bit)} - {
            first
        }
        if len(bits) <= _ALL_RIVALS:
            rivals = {sum(part) for size in range(len(bits)) for part in combinations(bits, size)}
        firsts, low = np.array([first, *sorted(rivals)]), np.arange(size)
        joint = self._count(firsts | 1 << child & -size)[:, low | 1 << child & size - 1]
        local = joint - self._count(firsts, problem.parent_table(child))
        parents = firsts[:, None] | low
        barred = (parents & ~rules.allowed | rules.required & ~parents != 0) | np.isnan(local)
        local[barred | (np.bitwise_count(parents) > rules.max_parents)] = -np.inf
        strict = local[1:].max(axis=0, initial=-np.inf)
        for bit in range(self._bits):
            halves, own = strict.reshape(-1, 2, 1 << bit), local[0].reshape(-1, 2, 1 << bit)
            halves[:, 1] = np.maximum(halves[:, 1], np.maximum(halves[:, 0], own[:, 0]))
        return (local[0] > strict).sum() / (size / 2 if child < self._bits else size)


def tiles_by_size(high_bits: int) -> np.ndarray:
    return np.array([float(math.comb(high_bits, size)) for size in range(high_bits + 1)])


def _thinned(problem: Problem) -> tuple[Problem, float]:
    """The problem on few enough rows to sample quickly, and the factor on its times."""
    data = problem.data
    step = -(-len(data.weights) // MOST_ROWS)
    if step == 1:
        return problem, 1.0
    rows = np.random.default_rng(0).choice(len(data.weights), len(data.weights) // step, replace=False)
    weights = np.maximum(1, data.weights[rows] * (data.rows / data.weights[rows].sum())).astype(np.int64)
    return replace(
        problem, source=replace(data, columns=data.columns.take(rows, axis=1), weights=weights)
    ), step
