"""The plan of a run: its layout, and the RAM, disk and time that each step needs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bene_ooc.bounds.orderings import cutoff
from bene_ooc.model.dataset import FAMILY
from bene_ooc.planning import memory
from bene_ooc.planning.memory import STEPS, Budget
from bene_ooc.planning.sampling import MOST_ROWS, Sampler, tiles_by_size
from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Layout
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.discrete import search as interval_search
from bene_ooc.steps import local_scores

# Below this many sets times rows, all of step 1 takes about a second: too little to sample or to prune.
SMALL_WORK = 1.5e9
_FEW_VARIABLES = 20  # with more, the change points alone can make a run long
# What cannot be sampled without writing. Seconds on one core of the machine in docs/benchmarks.md.
DISK_BYTES_PER_SECOND = 300e6
_PER_FAMILY = 0.9e-9  # step 2
_PER_SINK = 1.8e-9  # step 3
_PER_CHANGE_POINT = 0.08e-6  # for each block of step 2 or 3 that reads it
_PER_FILE = 1.2e-3
_START_UP = 0.6
_FILE_BYTES = 950
_LIKELY_SINK_TILES = 1e5
_SHORT_PROBE, _LONG_PROBE = 0.1, 2.0  # seconds
_LEAST_PROBES, _MOST_PROBES = 2, 40  # tiles for each number of high bits
_MOST_PROBING = 0.1  # of a run without bounds: with many rows, even the fewest probes can take longer


@dataclass(frozen=True)
class Cost:
    seconds: float
    disk_bytes: float


@dataclass(frozen=True)
class Plan:
    problem: Problem
    layout: Layout
    budget: Budget
    cores: int
    tile_seconds: np.ndarray  # to count a tile, by its number of high bits
    live: np.ndarray  # tiles expected in step 1, likewise
    search_seconds: float = 0.0
    change_points: float = 0.0

    @cached_property
    def expected(self) -> dict[str, Cost]:
        """How much of step 3 survives shows only after step 2. The guess is as much as of step 1, or less."""
        pruned = cutoff.is_worthwhile(self.problem, self.layout)
        sinks = min(float(self.live.sum()), _LIKELY_SINK_TILES) if pruned else self._all_tiles.sum()
        return self._costs(self.live, sinks, self.search_seconds + pruned * cutoff.seconds(self.problem))

    @cached_property
    def worst(self) -> dict[str, Cost]:
        """If the bounds skip nothing."""
        return self._costs(
            self._all_tiles, self._all_tiles.sum(), self.expected["bounds"].seconds * self._speed_up
        )

    @property
    def _all_tiles(self) -> np.ndarray:
        return tiles_by_size(self.problem.n - self.layout.tile_bits)

    @property
    def _speed_up(self) -> int:
        return min(self.budget.workers, self.cores, 1 << self.problem.n - self.layout.block_bits)

    def _costs(self, live: np.ndarray, sinks: float, bounding: float) -> dict[str, Cost]:
        problem, layout, tiles = self.problem, self.layout, float(live.sum())
        families = problem.n * layout.tile_size / 2
        points = self.change_points * tiles / self._all_tiles.sum()
        reading = points * 1.5 ** (problem.n - layout.block_bits) * _PER_CHANGE_POINT

        def cost(stored: float, seconds: float, size: float) -> Cost:
            files = min(
                2.0 ** (problem.n - layout.block_bits), max(stored / layout.block_tiles, stored**0.55)
            )
            size += files * _FILE_BYTES
            return Cost(max(seconds / self._speed_up + files * _PER_FILE, size / DISK_BYTES_PER_SECOND), size)

        counted = cost(tiles, float(live @ self.tile_seconds), local_bytes(problem, layout, tiles))
        return {
            "bounds": Cost(bounding / self._speed_up, 0),
            "local_scores": counted if problem.counted else Cost(0, 0),
            "best_parents": cost(tiles, tiles * families * _PER_FAMILY + reading, points * FAMILY.itemsize),
            "sink_scores": cost(sinks, sinks * families * _PER_SINK + reading, tile_bytes(layout) * sinks),
        }

    def seconds(self, costs: dict[str, Cost]) -> float:
        return _START_UP + sum(cost.seconds for cost in costs.values())

    def disk_bytes(self, costs: dict[str, Cost], freeing: bool) -> int:
        """The peak. When tables are freed, the local scores are gone before the sink scores come."""
        sizes = {step: cost.disk_bytes for step, cost in costs.items()}
        saved = min(sizes["local_scores"], sizes["sink_scores"]) if freeing else 0
        return int(sum(sizes.values()) - saved) + self.problem.source.stored_bytes + 3 * _FILE_BYTES

    def block_weight(self, index: int, tiles: int) -> float:
        """The time of a block of step 1, for the progress bar."""
        size = index.bit_count() + math.log2(tiles) / 2
        counting = float(np.interp(size, range(len(self.tile_seconds)), self.tile_seconds))
        return (
            tiles * max(counting / self._speed_up, tile_bytes(self.layout) / DISK_BYTES_PER_SECOND)
            + _PER_FILE
        )

    def describe(self, freeing: bool, reading_seconds: float) -> dict[str, Any]:
        def totals(costs: dict[str, Cost]) -> dict[str, Any]:
            steps = {
                step: {
                    "memory_bytes": self.budget.step_bytes[step],
                    "disk_bytes": int(costs[step].disk_bytes),
                    "seconds": round(costs[step].seconds, 3),
                }
                for step in STEPS
            }
            disk, seconds = self.disk_bytes(costs, freeing), round(self.seconds(costs) + reading_seconds, 3)
            return {"memory_bytes": self.budget.peak, "disk_bytes": disk, "seconds": seconds, "steps": steps}

        return {
            **totals(self.expected),
            "worst_case": totals(self.worst),
            "bounds": self.layout.bounds,
            "block_size": self.layout.block_size,
            "workers": self.budget.workers,
        }


def tile_bytes(layout: Layout) -> int:
    return 8 * layout.tile_size + 8


def local_bytes(problem: Problem, layout: Layout, tiles: float) -> float:
    return tiles * (8 * layout.tile_size * len(problem.child_arities) + 8) * problem.counted


def make_plan(
    problem: Problem, resources: Resources, cores: int, budget: Budget, fixed: Layout | None, thorough: bool
) -> Plan:
    """A run plans in a moment, since it only needs to choose well. `thorough` takes seconds, to forecast."""
    tile_bits = min(budget.block_bits, local_scores.widest_tile(problem))
    layout = fixed or Layout(budget.block_bits, tile_bits, resources.bounds, problem.n, False)
    every = tiles_by_size(problem.n - layout.tile_bits)
    if not problem.counted:
        given = np.bitwise_count(np.unique(problem.given_families["parents"] >> layout.tile_bits))
        return Plan(problem, layout, budget, cores, 0 * every, np.bincount(given, minlength=len(every)) * 1.0)
    rows = len(problem.data.weights) + 50
    plan = Plan(problem, layout, budget, cores, np.full(len(every), 0.5e-9 * rows * layout.tile_size), every)
    small = 2.0**problem.n * rows < SMALL_WORK
    if ((small and problem.n <= _FEW_VARIABLES) or budget.peak > resources.memory) and not thorough:
        searched = layout.bounds and problem.constraints.restrictive and problem.n > layout.block_bits
        return (
            replace(plan, layout=replace(layout, group_bits=layout.tile_bits))
            if searched and not fixed
            else plan
        )
    sampler = Sampler(problem, layout.tile_bits)
    plan = replace(plan, tile_seconds=sampler.tile_seconds(0.7 if thorough else 0.02))
    seconds = min(2.5, 4 * (plan.seconds(plan.worst) - _START_UP) + 0.1) if thorough else 0.03
    share = sampler.change_point_share(seconds)
    plan = replace(plan, change_points=share * problem.n * 2.0 ** (problem.n - 1))
    if not layout.bounds or problem.n == layout.tile_bits or (small and not problem.constraints.restrictive):
        return plan
    # Probing costs a few percent of the run that it may shorten, so only a long one gets a second look.
    allowance = min(_LONG_PROBE if thorough else _SHORT_PROBE, 0.03 * plan.seconds(plan.worst))
    chosen = _choose(plan, _pruned_plans(plan, sampler, resources, allowance), fixed)
    longer = min(_LONG_PROBE, 0.005 * chosen.seconds(chosen.expected))
    if longer > 4 * allowance:
        chosen = _choose(plan, _pruned_plans(plan, sampler, resources, longer), fixed)
    return chosen


def _choose(dense: Plan, pruned: list[Plan], fixed: Layout | None) -> Plan:
    if fixed:
        return next((option for option in pruned if option.layout == fixed), dense)

    def seconds(option: Plan) -> float:
        # A small sample seldom shows how many more tiles larger groups keep alive, so they must win clearly.
        coarser = 0 if option is dense else option.layout.group_bits - option.layout.tile_bits
        return option.seconds(option.expected) * (1 + 0.15 * min(coarser, 3))

    return min([dense, *pruned], key=seconds)


def _pruned_plans(plan: Plan, sampler: Sampler, resources: Resources, allowance: float) -> list[Plan]:
    """Smaller groups skip more tiles and take longer to find. Where the bounds prune little, none pay."""
    problem, budget, options = plan.problem, plan.budget, []
    most_groups = 8 * plan.layout.list_limit(problem.n, budget.capacity)  # sampling overcounts
    assert problem.score
    probe_seconds = 1.5e-7 * problem.n * len(plan.live) * min(len(problem.data.weights), MOST_ROWS)
    affordable = _LEAST_PROBES * probe_seconds <= _MOST_PROBING * plan.seconds(plan.worst)
    useful = {
        False: problem.constraints.restrictive,
        True: problem.score.name in interval_search.BOUNDED_SCORES
        and (affordable or plan.layout.interval_bounds),
    }
    for bounded in (False, True):
        if not useful[bounded]:
            continue
        layout, fitted = replace(plan.layout, interval_bounds=bounded), budget
        if layout != plan.layout:  # the search needs room too
            fitted = memory.fit(problem, replace(resources, workers=budget.workers), plan.cores, layout)
        if fitted.peak > max(resources.memory, budget.peak):
            continue
        probes = np.clip(allowance / probe_seconds, _LEAST_PROBES, _MOST_PROBES) if bounded else _MOST_PROBES
        pruning = sampler.pruning(bounded, int(probes))
        options += [
            replace(
                plan,
                layout=replace(layout, group_bits=bits),
                budget=fitted,
                live=live,
                search_seconds=pruning.search_seconds[bits],
            )
            for bits, live in pruning.tiles.items()
            if live.sum() / 2 ** (bits - layout.tile_bits) <= most_groups
        ]
    return options
