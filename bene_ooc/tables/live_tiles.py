"""Which tiles a pass counts, and for which children."""

from dataclasses import dataclass

import numpy as np

from bene_ooc.model.bits import rounded_down
from bene_ooc.problem import Problem
from bene_ooc.runtime.run import Limits, Run
from bene_ooc.store import names
from bene_ooc.store.layout import Layout, Pass

HELD_BYTES, LISTING_BYTES = (
    16,
    44,
)  # per live group: while tasks read the list, and while it is made or cut up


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
        groups = slice(
            *np.searchsorted(self.firsts, [rounded_down(base, self.bits), base + layout.block_size])
        )
        offsets = np.arange(0, 1 << self.bits - self._spread, layout.tile_size)
        return ((self.firsts[groups, None] | base) + offsets).ravel()

    def children_at(self, tiles: np.ndarray) -> np.ndarray:
        """The mask of children for each live tile."""
        return self.children[np.searchsorted(self.firsts, tiles, side="right") - 1]


def is_searched(problem: Problem, this: Pass) -> bool:
    return problem.counted and this.group_bits < problem.n


def most_groups(problem: Problem, layout: Layout, limits: Limits) -> int:
    """The longest list of any pass."""
    searched = [each for each in layout.all_passes(problem.n) if is_searched(problem, each)]
    return max((min(limits.groups, 1 << problem.n - each.group_bits) for each in searched), default=0)


def load(run: Run, this: Pass) -> LiveTiles:
    return run.workspace.shared(("live tiles", this.number), lambda: _load(run, this))


def _load(run: Run, this: Pass) -> LiveTiles:
    problem, layout = run.problem, run.layout
    if is_searched(problem, this):
        arrays, summary = run.store.read(names.live_tiles(this.number))
        return LiveTiles(arrays["firsts"], arrays["children"], summary["bits"], layout)
    if problem.counted:
        return LiveTiles(np.zeros(1, np.int64), np.array([this.children]), problem.n, layout)
    families = problem.given_families
    firsts = rounded_down(families["parents"], layout.tile_bits)
    starts = _run_starts(firsts)
    children = np.bitwise_or.reduceat(1 << families["child"].astype(np.int64), starts)
    return LiveTiles(firsts[starts], children, layout.tile_bits, layout)


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(values, prepend=-1))
