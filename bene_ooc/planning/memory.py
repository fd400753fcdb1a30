"""The memory ceiling: what the stages can hold at worst, and the blocks, lists and workers that fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import MIB, format_bytes
from bene_ooc.problem import Problem
from bene_ooc.runtime.resources import Resources
from bene_ooc.runtime.run import MAX_BLOCKS, Limits
from bene_ooc.runtime.stage import Stage, applying
from bene_ooc.scores import interventions
from bene_ooc.scores.protocol import MAX_TILE_BITS
from bene_ooc.store.layout import Layout

BASE = 150 * MIB  # Python, numpy, numba and HDF5, with every kernel loaded
COMPILER = 256 * MIB  # more, in a process that compiles them
WORKER = 4 * MIB  # its stack, HDF5's buffers, and a few datasets of change points
LEAST_LIMITS = Limits(points=1 << 17, groups=1 << 17, priced=1 << 17)
_MOST_LIMITS = Limits(points=1 << 23, groups=1 << 24, priced=1 << 22)
_USUAL_GROUPS = 1 << 20
_MAX_DEFAULT_BLOCK_BITS = 25
_MIN_DEFAULT_BLOCK_BITS = 16
_BLOCK_RECORD = 800  # the scheduler's notes on one block
_ROW_BYTES = 48  # while the rows are sorted, or the result is scored

Stages = Sequence[type[Stage]]


@dataclass(frozen=True)
class Budget:
    """A number of workers and lengths of lists, with the most memory that each step then needs."""

    workers: int
    limits: Limits
    step_bytes: dict[str, int]

    @property
    def peak(self) -> int:
        return max(self.step_bytes.values())


def stage_bytes(stage: Stage, workers: int, limits: Limits) -> int:
    memory = stage.memory(limits)
    busy = min(workers, memory.tasks or 1 << max(stage.problem.n - stage.layout.block_bits, 0))
    each = 8 * sum(stage.buffers().values()) + memory.per_worker + WORKER
    return max(memory.alone, memory.shared + busy * each)


@dataclass(frozen=True)
class Sizing:
    """Finds what fits under a memory ceiling."""

    problem: Problem
    stages: Stages
    resources: Resources
    cores: int
    stored: Limits = Limits()  # what the files of a begun run demand
    most_block_bits: int = _MAX_DEFAULT_BLOCK_BITS  # unless the user asks for more

    def fixed_bytes(self, layout: Layout) -> int:
        """What the process holds in every stage."""
        problem = self.problem
        # Given scores are held twice, and split.
        held = problem.source.nbytes + (
            problem.function.held_bytes if problem.counted else 4 * problem.source.nbytes
        )
        blocks = min(1 << problem.n - layout.block_bits, self._most_blocks(layout)) * (
            not (layout.wide and layout.sparse)
        )
        return BASE + held + layout.cache_bytes + _BLOCK_RECORD * blocks

    def project(self, layout: Layout, workers: int, limits: Limits) -> Budget:
        problem, fixed = self.problem, self.fixed_bytes(layout)
        steps = {kind.key: fixed for kind in self.stages}
        rows = problem.function.rows if problem.counted else 0
        for stage in applying(self.stages, problem, layout):
            own = max(stage_bytes(stage, workers, limits), _ROW_BYTES * rows)
            steps[stage.key] = max(fixed + own, steps[stage.key])
        return Budget(workers, limits, steps)

    def plain_layout(self, block_bits: int) -> Layout:
        """With every tile alive."""
        tile_bits = min(block_bits, self.problem.widest_tile)
        return Layout(block_bits, tile_bits, self.resources.bounds, self.problem.n, False)

    def block_bits(self) -> int:
        """The user's, or the largest that fit. Small blocks cost time and disk, so cores do not count."""
        if self.resources.block_bits is not None:
            return min(self.resources.block_bits, self.problem.n)
        asked = self.resources.workers
        best = min(_best_block_bits(self.problem, asked or 2), self.most_block_bits)
        sizes = range(best, min(best, _MIN_DEFAULT_BLOCK_BITS) - 1, -1)
        # Below this, the many more files cost more than a second worker gains.
        worth_a_worker = min(best, max(_MIN_DEFAULT_BLOCK_BITS, self.problem.n - 14), 21)
        # A short list of groups keeps many more tiles alive, so it is the last thing to give up.
        for groups, workers, bits in product((_USUAL_GROUPS, 0), [asked] if asked else [2, 1], sizes):
            layout = self.plain_layout(bits)
            if layout.bounds and self.problem.counted:
                bounded = self.problem.function.has_interval_bound and groups > 0
                layout = replace(layout, group_bits=layout.tile_bits, interval_bounds=bounded)
            least = self._least(layout)
            if bits < worth_a_worker and workers > 1 and not asked:
                continue
            if self._fits(layout, workers, least._replace(groups=max(least.groups, groups))):
                break
        return bits

    def fit(self, layout: Layout) -> Budget:
        """The lists of the bounds get their room first, then further workers, and change points the rest."""
        asked, least = self.resources.workers, self._least(layout)
        usual = least._replace(groups=max(least.groups, _USUAL_GROUPS))
        workers = asked or (min(self.cores, 2) if self._fits(layout, 2, usual) else 1)
        budget = self.project(layout, workers, least)
        if budget.peak > self.resources.memory:
            return budget
        roomy = max(budget.peak + COMPILER, 4 * COMPILER) <= self.resources.memory
        # Compiling in this process is quicker, so spare memory leaves room for that.
        spare = replace(
            self, resources=replace(self.resources, memory=self.resources.memory - COMPILER * roomy)
        )
        n = self.problem.n
        limits = spare._widen(layout, workers, least, groups=1 << n >> 6, priced=n << n >> 7)
        while not asked and workers < self.cores and self._fits(layout, workers + 1, limits):
            workers += 1
        return self.project(
            layout, workers, spare._widen(layout, workers, limits, points=n * layout.block_size)
        )

    def memory_for_all_cores(self, layout: Layout) -> int:
        """With the lists of the bounds as long as they would then be."""
        ample = replace(self, resources=replace(self.resources, memory=1 << 62))
        limits = ample.fit(layout).limits._replace(points=self._least(layout).points)
        return ample.project(layout, self.cores, limits).peak

    def _least(self, layout: Layout) -> Limits:
        usual = min(layout.block_size // 8, _MOST_LIMITS.priced)
        lists = (max(*each, usual) for each in zip(LEAST_LIMITS, self.stored, strict=True))
        return Limits(*lists)._replace(blocks=self._most_blocks(layout))

    def _most_blocks(self, layout: Layout) -> int:
        """Bounds leave few blocks alive, so a low ceiling need not have room for notes on all."""
        return min(MAX_BLOCKS, self.resources.memory // 8 // _BLOCK_RECORD) if layout.bounds else MAX_BLOCKS

    def _fits(self, layout: Layout, workers: int, limits: Limits) -> bool:
        return self.project(layout, workers, limits).peak <= self.resources.memory

    def _widen(self, layout: Layout, workers: int, limits: Limits, **useful: int) -> Limits:
        """Lengthen the named lists, up to where a longer one would gain nothing."""
        for name, most in useful.items():
            low, high = getattr(limits, name), min(most, getattr(_MOST_LIMITS, name))
            length = high
            while high > 1.1 * low:
                if self._fits(layout, workers, limits._replace(**{name: length})):
                    low = length
                else:
                    high = length
                length = math.isqrt(low * high)
            limits = limits._replace(**{name: low})
        return limits


def _best_block_bits(problem: Problem, workers: int) -> int:
    """One block for a small problem. Otherwise enough to keep the workers busy, and no more."""
    rows = problem.function.rows if problem.counted else 0
    worthwhile = int(problem.n + math.log2(rows + 50)) - 22
    # In a run of about a second, a block's files cost more than a finer split gains.
    per_worker = 1 if problem.n <= 20 and worthwhile < 10 else 3 if problem.n < 23 else 5
    wanted = per_worker + math.ceil(math.log2(max(workers, 2)))
    split = max(0, min(worthwhile, wanted, problem.n - MAX_TILE_BITS))
    return problem.n - split


def check_data(problem: Problem, resources: Resources) -> None:
    """Planning already makes an experiment's copies of the rows, so they are weighed before it."""
    copies = interventions.held_bytes(problem.source, problem.variables)
    if copies and (needed := BASE + problem.source.nbytes + copies) > resources.memory:
        raise RefusedError(
            f"each variable that was set needs a copy of the other rows, which takes {format_bytes(needed)} "
            f"in all, but the ceiling is {format_bytes(resources.memory)}: "
            f"use --memory {math.ceil(1.2 * needed / MIB) + 100}MiB or more, or fewer rows or columns"
        )


def check(budget: Budget, layout: Layout, resources: Resources, begun: bool) -> None:
    if budget.peak <= resources.memory:
        return
    ways = [f"--memory {-(-budget.peak // MIB)}MiB"]
    if resources.block_bits is not None and not begun:
        ways.append("a smaller --block-size")
    if budget.workers > 1:
        ways.append("fewer --workers")
    raise RefusedError(
        f"{budget.workers} worker{'s' * (budget.workers > 1)} on blocks of 2^{layout.block_bits} sets "
        f"can need {format_bytes(budget.peak)} of memory ({format_bytes(BASE)} of it for Python), "
        f"but the ceiling is {format_bytes(resources.memory)}: use {', or '.join(ways)}"
    )
