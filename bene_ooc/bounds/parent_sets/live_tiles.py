"""The bounds of step 1: which tiles hold a family that can be a change point."""

from dataclasses import dataclass

import numpy as np

from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Job, Layout
from bene_ooc.scores.discrete.search import new_search
from bene_ooc.scores.discrete.search_kernel import mark_groups
from bene_ooc.store import names
from bene_ooc.store.blocks import Written


@dataclass(frozen=True)
class LiveTiles:
    """The live groups of 2^bits sets."""

    firsts: np.ndarray  # ascending
    children: np.ndarray  # [group]: the mask of those that may have a change point's parents in it
    bits: int
    layout: Layout

    @property
    def count(self) -> int:
        return len(self.firsts) << self.bits - self.layout.tile_bits

    @property
    def block_count(self) -> int:
        return len(_run_starts(self.firsts >> self.layout.block_bits)) << self._spread

    @property
    def _spread(self) -> int:
        return max(0, self.bits - self.layout.block_bits)

    def blocks(self) -> dict[int, int]:
        """The number of live tiles in each block that has any."""
        tiles = 1 << self.bits - self._spread - self.layout.tile_bits
        return self._by_block(np.add, np.full(len(self.firsts), tiles))

    def block_children(self) -> dict[int, int]:
        return self._by_block(np.bitwise_or, self.children)

    def _by_block(self, combine: np.ufunc, values: np.ndarray) -> dict[int, int]:
        indices = self.firsts >> self.layout.block_bits
        starts = _run_starts(indices)
        pairs = zip(indices[starts].tolist(), combine.reduceat(values, starts).tolist(), strict=True)
        return {index + offset: value for index, value in pairs for offset in range(1 << self._spread)}

    def in_block(self, index: int) -> np.ndarray:
        """The first set of each live tile."""
        layout, base = self.layout, index << self.layout.block_bits
        groups = slice(*np.searchsorted(self.firsts, [base & -(1 << self.bits), base + layout.block_size]))
        offsets = np.arange(0, 1 << self.bits - self._spread, layout.tile_size)
        return ((self.firsts[groups, None] | base) + offsets).ravel()

    def children_at(self, tiles: np.ndarray) -> np.ndarray:
        """The mask of children for each live tile."""
        return self.children[np.searchsorted(self.firsts, tiles, side="right") - 1]


def load(job: Job) -> LiveTiles:
    return job.shared("live tiles", _load)


def _load(job: Job) -> LiveTiles:
    problem, layout = job.problem, job.layout
    if is_searched(problem, layout):
        arrays, summary = job.store.read(names.LIVE_TILES)
        return LiveTiles(arrays["firsts"], arrays["children"], summary["bits"], layout)
    if problem.counted:
        return LiveTiles(np.zeros(1, np.int64), np.array([(1 << problem.n) - 1]), problem.n, layout)
    families, bits = problem.given_families, layout.tile_bits
    children = 1 << families["child"].astype(np.int64)
    return LiveTiles(*_grouped(families["parents"], children, bits), bits, layout)


def is_searched(problem: Problem, layout: Layout) -> bool:
    return problem.counted and layout.group_bits < problem.n


def search_child(job: Job, child: int) -> Written:
    """The groups that one child needs. If they are too many to hold, larger groups will do."""
    search = new_search(job.problem, child, job.layout.interval_bounds)
    found = np.empty(job.list_limit, np.int64)
    for bits in range(job.layout.group_bits, job.problem.n + 2, 2):
        count = mark_groups(search, int((search.candidates.bits < bits).sum()), found, job.stop)
        if count >= 0:
            break
    job.check_stop()
    bits = min(bits, job.problem.n)
    firsts = (found[:count] | job.problem.rules[child].required) & -(1 << bits)
    return job.store.write(names.child_tiles(child), {"firsts": firsts}, {"bits": bits})


def merge_children(job: Job) -> Written:
    """A family needs F of its parents, and F of its parents with the child."""
    firsts, children, bits = np.empty(0, np.int64), np.empty(0, np.int64), job.layout.group_bits
    for child in range(job.problem.n):
        arrays, summary = job.store.read(names.child_tiles(child))
        own, bits = arrays["firsts"], max(bits, summary["bits"])
        for more, mask in ((own, 1 << child), (own | 1 << child, 0)):
            firsts, children = np.append(firsts, more), np.append(children, np.full(len(more), mask))
            firsts, children = _grouped(firsts, children, bits)
            while len(firsts) > job.list_limit:
                bits += 1
                firsts, children = _grouped(firsts, children, bits)
    return job.store.write(names.LIVE_TILES, {"firsts": firsts, "children": children}, {"bits": bits})


def _grouped(sets: np.ndarray, children: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The groups that the sets lie in, and the union of their children in each."""
    order = sets.argsort(kind="stable")  # merges ascending runs in linear time
    firsts = sets[order] & -(1 << bits)
    starts = _run_starts(firsts)
    return firsts[starts], np.bitwise_or.reduceat(children[order], starts)


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(values, prepend=-1))
