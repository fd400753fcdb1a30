"""The bounds of step 1: which tiles hold a family that can be a change point."""

import math
from dataclasses import dataclass

import numpy as np

from bene_ooc.constraints import members
from bene_ooc.data.dataset import row_keys
from bene_ooc.kernels import intervals
from bene_ooc.kernels.intervals import Candidates, Child, Search
from bene_ooc.kernels.partition import CELL_SHIFT, new_partitions
from bene_ooc.scores.terms import BDEU, cell_term
from bene_ooc.steps.job import Job, Layout
from bene_ooc.steps.problem import Problem
from bene_ooc.store import names
from bene_ooc.store.blocks import Written

BOUNDED_SCORES = ("bdeu", "bic", "aic", "hqc", "k2", "fnml")
_TABLED_COUNTS = 1 << 11
_RIVALS = 1 << 11


@dataclass(frozen=True)
class LiveTiles:
    """Ascending first sets of the live groups of 2^bits sets."""

    firsts: np.ndarray
    bits: int
    layout: Layout

    @property
    def count(self) -> int:
        return len(self.firsts) << self.bits - self.layout.tile_bits

    @property
    def block_count(self) -> int:
        spread = max(0, self.bits - self.layout.block_bits)
        return len(np.unique(self.firsts >> self.layout.block_bits)) << spread

    def blocks(self) -> dict[int, int]:
        """The number of live tiles in each block that has any."""
        layout = self.layout
        indices, groups = np.unique(self.firsts >> layout.block_bits, return_counts=True)
        spread = max(0, self.bits - layout.block_bits)
        tiles = groups << self.bits - spread - layout.tile_bits
        pairs = zip(indices.tolist(), tiles.tolist(), strict=True)
        return {index + offset: count for index, count in pairs for offset in range(1 << spread)}

    def in_block(self, index: int) -> np.ndarray:
        layout, base = self.layout, index << self.layout.block_bits
        if self.bits >= layout.block_bits:
            return np.arange(base, base + layout.block_size, layout.tile_size)
        start, end = np.searchsorted(self.firsts, [base, base + layout.block_size])
        return (self.firsts[start:end, None] + np.arange(0, 1 << self.bits, layout.tile_size)).ravel()


def load(job: Job) -> LiveTiles:
    return job.shared("live tiles", _load)


def _load(job: Job) -> LiveTiles:
    problem, layout = job.problem, job.layout
    if is_searched(problem, layout):
        arrays, summary = job.store.read(names.LIVE_TILES)
        return LiveTiles(arrays["firsts"], summary["bits"], layout)
    if problem.counted:
        return LiveTiles(np.zeros(1, np.int64), problem.n, layout)
    return LiveTiles(
        np.unique(problem.given_families["parents"] & -layout.tile_size), layout.tile_bits, layout
    )


def is_searched(problem: Problem, layout: Layout) -> bool:
    return problem.counted and layout.group_bits < problem.n


def search_child(job: Job, child: int) -> Written:
    """The groups that one child needs. If they are too many to hold, larger groups will do."""
    search, required = (
        new_search(job.problem, child, job.layout.interval_bounds),
        job.problem.rules[child].required,
    )
    found = np.empty(job.layout.list_limit, np.int64)
    bits = job.layout.group_bits
    while (
        count := intervals.mark_groups(search, int((search.candidates.bits < bits).sum()), found, job.stop)
    ) < 0:
        bits += 2
    job.check_stop()
    bits = min(bits, job.problem.n)
    return job.store.write(
        names.child_tiles(child), {"firsts": (found[:count] | required) & -(1 << bits)}, {"bits": bits}
    )


def merge_children(job: Job) -> Written:
    """A family needs F of its parents, and F of its parents with the child."""
    firsts, bits = np.empty(0, np.int64), job.layout.group_bits
    for child in range(job.problem.n):
        arrays, summary = job.store.read(names.child_tiles(child))
        bits = max(bits, summary["bits"])
        for more in (arrays["firsts"], arrays["firsts"] | 1 << child):
            firsts = _union(firsts, more, bits)
            while len(firsts) > job.layout.list_limit:
                bits += 1
                firsts = _union(firsts, firsts[:0], bits)
    return job.store.write(names.LIVE_TILES, {"firsts": firsts}, {"bits": bits})


def _union(some: np.ndarray, more: np.ndarray, bits: int) -> np.ndarray:
    firsts = np.concatenate((some, more))
    firsts &= -(1 << bits)
    firsts.sort(kind="stable")  # merges the two ascending runs in linear time
    return firsts[np.concatenate(([True], firsts[1:] != firsts[:-1]))] if len(firsts) else firsts


def count_tables(problem: Problem, table: int) -> np.ndarray:
    """The rows of `Child.tables`, for children whose parent sets are scored by the given table of F."""
    counts = np.arange(min(problem.data.rows + 1, _TABLED_COUNTS))
    logs = np.log(np.maximum(counts, 1))
    tables = np.zeros((5, len(counts)))
    tables[intervals.X_LOG_X], tables[intervals.LOG] = counts * logs, logs
    tables[intervals.LOG_FACTORIAL] = np.cumsum(logs)
    if problem.formulas[0].kind != BDEU:
        for row, formula in ((intervals.FAMILY_TERM, 0), (intervals.PARENT_TERM, table)):
            tables[row] = [cell_term(problem.formulas[formula], 0.0, count) for count in range(len(counts))]
    return tables


def new_search(problem: Problem, child: int, bounded: bool) -> Search:
    data, rules = problem.data, problem.rules[child]
    required, bits = members(rules.required), members(rules.allowed & ~rules.required)
    required_columns, columns = ([problem.variables[bit] for bit in part] for part in (required, bits))
    order = np.empty(0, np.int64)
    if bounded:
        order = np.argsort(row_keys(data.columns, data.arities, required_columns + columns)[0])
    most = min(rules.max_parents - len(required), len(bits))
    stack = new_partitions(np.arange(len(order)), data.weights[order], most, max(problem.arities))
    changed = np.zeros(len(order), bool)
    for column in required_columns:
        changed[1:] |= np.diff(data.columns[column][order]) != 0
    stack.entries[0] |= np.cumsum(changed) << CELL_SHIFT
    values, prefixes = (
        np.empty((len(bits), len(order)), np.uint16),
        np.zeros((len(bits) + 1, len(order)), np.int32),
    )
    for k, column in enumerate(columns):
        values[k] = data.columns[column][order]
        changed[1:] |= values[k, 1:] != values[k, :-1]
        np.cumsum(changed, out=prefixes[k + 1])
    arities = np.array([problem.arities[bit] for bit in bits], np.int64)
    log_q = math.fsum(math.log(problem.arities[bit]) for bit in required)
    candidates = Candidates(np.array(bits, np.int64), arities, values, prefixes, most, log_q)
    shape = len(bits) + 1, _RIVALS
    rivals = np.empty(shape, np.int64), np.empty(shape), np.zeros(shape[0], np.int64), np.zeros(1, np.int64)
    scratch = np.empty((len(order) + 1, 2), np.uint32), np.empty((len(order) // 2 + 1, 3), np.uint32)
    path = np.zeros((most + 1, 3), np.int64), np.zeros((most + 1, 3))
    return Search(
        _describe_child(problem, child, order), candidates, stack, bounded, *rivals, *path, *scratch
    )


def search_bytes(problem: Problem) -> int:
    """What `new_search` allocates for the interval bounds, its sorting included."""
    return (6 * problem.n + 8 * problem.constraints.cap + 96) * len(
        problem.data.weights
    ) + 16 * problem.n * _RIVALS


def _describe_child(problem: Problem, child: int, order: np.ndarray) -> Child:
    arity, table = problem.arities[child], problem.parent_table(child)
    return Child(
        values=problem.data.columns[problem.variables[child]][order],
        arity=arity,
        family=problem.formulas[0],
        parent=problem.formulas[table],
        tables=count_tables(problem, table),
        margin=problem.margin,
        exact_ties=problem.exact_ties,
        counts=np.zeros(arity, np.int64),
        seen=np.zeros(arity + 1, np.uint16),
    )
