"""The memory ceiling: what each step can hold at worst, and the blocks and workers that fit."""

import math
from dataclasses import dataclass

from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import MIB, format_bytes
from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Layout
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.discrete import search as interval_search
from bene_ooc.steps import best_parents, local_scores
from bene_ooc.tables.points import MAX_SLAB_BITS

BASE = 150 * MIB  # Python, numpy, numba and HDF5, with every kernel loaded
COMPILER = 256 * MIB  # more, in a process that compiles them
MAX_BLOCKS = 1 << 18  # per table
_MAX_DEFAULT_BLOCK_BITS = 25
_MIN_DEFAULT_BLOCK_BITS = 16
_BLOCK_RECORD = 800  # the scheduler's notes on one block
_POINT = 34  # a change point while it is read and grouped
_LISTED = 150  # a change point in the bounds of step 3, or a live group while the lists are merged
_WORKER = 4 * MIB  # its stack, HDF5's buffers, and a few datasets of change points

STEPS = ("bounds", "local_scores", "best_parents", "sink_scores")


@dataclass(frozen=True)
class Budget:
    block_bits: int
    workers: int
    capacity: int  # change points per worker
    step_bytes: dict[str, int]

    @property
    def peak(self) -> int:
        return max(self.step_bytes.values())


def project(problem: Problem, layout: Layout, workers: int, capacity: int) -> Budget:
    """The most that each step can have resident, whatever the data turns out to be like."""
    n, sets = problem.n, layout.block_size
    blocks = min(1 << n - layout.block_bits, MAX_BLOCKS)
    listed = min(layout.list_limit(n, capacity), n << n - 1) if layout.bounds else 0
    index = 48 * layout.block_tiles + _WORKER
    points = _POINT * min(capacity, n << n - 1)
    search = counter = rows = 0
    if problem.counted:
        search = interval_search.search_bytes(problem) if layout.interval_bounds else 0
        counter = local_scores.counter_bytes(problem, layout.tile_bits)
        rows = len(problem.data.weights)
    busy = min(workers, blocks)
    steps = {
        "bounds": max(min(workers, n) * (search + 24 * listed + _WORKER), _LISTED * listed),
        "local_scores": 12 * rows + 40 * listed + busy * (8 * sets + counter + index),
        "best_parents": 16 * listed
        + busy * (32 * sets + 24 * min(sets, best_parents.BATCH) + points + index),
        "sink_scores": 17 * listed
        + busy * (16 * sets + points + index + 8 * n * min(sets, 1 << MAX_SLAB_BITS)),
    }
    # Sorting and rescoring the rows takes up to 48 bytes each. Given scores are held twice, and split.
    held = problem.source.nbytes * (1 if problem.counted else 5)
    fixed = BASE + held + layout.cache_bytes + _BLOCK_RECORD * blocks
    return Budget(
        layout.block_bits, workers, capacity, {k: fixed + max(v, 48 * rows) for k, v in steps.items()}
    )


def fit(
    problem: Problem, resources: Resources, cores: int, fixed: Layout | None = None, listed: int = 0
) -> Budget:
    """The user's block size and workers, or else the best that fit.

    A begun run has a `fixed` layout, and its bounds may have stored a list of `listed` entries.
    """
    if fixed:
        sizes = [fixed.block_bits]
    elif resources.block_bits is not None:
        sizes = [min(resources.block_bits, problem.n)]
    else:
        best = _best_block_bits(problem, resources.workers or cores)
        sizes = list(range(best, min(best, _MIN_DEFAULT_BLOCK_BITS) - 1, -1))
    tile_bits = local_scores.widest_tile(problem)
    for workers in [resources.workers] if resources.workers else range(cores, 0, -1):
        for bits in sizes:
            layout = fixed or Layout(bits, min(bits, tile_bits), resources.bounds, problem.n, False)
            budget = project(problem, layout, workers, layout.capacity_for(listed))
            if budget.peak <= resources.memory:
                return _widen(problem, layout, budget, resources.memory)
    return budget


def _widen(problem: Problem, layout: Layout, budget: Budget, memory: int) -> Budget:
    """Spend what is left on holding more change points, up to a table per child of a block."""
    if max(budget.peak + COMPILER, 4 * COMPILER) <= memory:  # compiling in this process is quicker
        memory -= COMPILER
    while budget.capacity < min(problem.n * layout.block_size, 1 << 23):
        wider = project(problem, layout, budget.workers, budget.capacity * 5 // 4)
        if wider.peak > memory:
            break
        budget = wider
    return budget


def _best_block_bits(problem: Problem, workers: int) -> int:
    """One block for a small problem. Otherwise enough to keep the workers busy, and no more."""
    rows = len(problem.data.weights) if problem.counted else 0
    worthwhile = int(problem.n + math.log2(rows + 50)) - 22
    # In a run of about a second, a block's files cost more than a finer split gains.
    per_worker = 1 if problem.n <= 20 and worthwhile < 10 else 3 if problem.n < 23 else 5
    wanted = per_worker + math.ceil(math.log2(max(workers, 2)))
    split = max(0, min(worthwhile, wanted, problem.n - local_scores.MAX_TILE_BITS))
    return min(problem.n - split, _MAX_DEFAULT_BLOCK_BITS)


def refusal(budget: Budget, resources: Resources, begun: bool) -> RefusedError:
    ways = [f"--memory {-(-budget.peak // MIB)}MiB"]
    if resources.block_bits is not None and not begun:
        ways.append("a smaller --block-size")
    if budget.workers > 1:
        ways.append("fewer --workers")
    return RefusedError(
        f"{budget.workers} worker{'s' * (budget.workers > 1)} on blocks of 2^{budget.block_bits} sets "
        f"can need {format_bytes(budget.peak)} of memory ({format_bytes(BASE)} of it for Python), "
        f"but the ceiling is {format_bytes(resources.memory)}: use {', or '.join(ways)}"
    )
