"""Slabs: the parts of a pass whose local scores are on disk at one time.

A slab is all blocks that agree on some outer bits, none of which is a child of the pass. So F(P) and
F(P + v) lie in one slab, and the subsets of P lie in that slab or in an earlier one.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from bene_ooc.model.bits import including, is_inside, lowest, members
from bene_ooc.runtime.costs import tile_bytes
from bene_ooc.runtime.ledger import PADDING, Ledger, OutOfDisk
from bene_ooc.runtime.run import Run
from bene_ooc.store import directory, names
from bene_ooc.store.layout import Pass
from bene_ooc.tables import live_tiles
from bene_ooc.tables.blocks import check_block_count, file_bytes

SLAB_SHARE = 0.8  # of the room; the rest is for the change points that the slab adds
LARGEST_USEFUL = 9 << 30  # a smaller slab costs nothing, and is read again from the page cache


class SlabTooLarge(OutOfDisk):
    """Even the smallest slabs of a pass do not fit, so the run needs more passes."""


@dataclass(frozen=True)
class Slab:
    """The blocks of steps 1 and 2 that are made together."""

    of_pass: Pass
    tiles: dict[int, int]  # the live ones in each block of step 1
    children: dict[int, int]  # the mask of those that can have their parents in each block of step 2
    share: float  # of all tiles of the run
    label: str

    def file(self, table: str, index: int) -> str:
        return names.block(table, index, self.of_pass.number)

    def missing(self, run: Run) -> list[int]:
        """The blocks of step 2 that are still to be made."""
        return [
            index for index in self.children if not run.store.exists(self.file(names.BEST_PARENTS, index))
        ]

    def inputs(self, index: int, block_bits: int) -> list[int]:
        """The blocks of step 1 that a block of step 2 reads."""
        return [index, *(including(index, bit) for bit in members(self.children[index] >> block_bits))]


def whole_pass(run: Run, this: Pass) -> Slab:
    live, bits = live_tiles.load(run, this), run.layout.block_bits
    check_block_count(live.block_count, run.layout, run.limits)
    masks = live.block_children()
    indices, children = (np.array(list(part), np.int64) for part in (masks, masks.values()))
    for rules in run.problem.rules:
        fits = is_inside(indices, rules.allowed >> bits) & is_inside(rules.required >> bits, indices)
        children[~fits | (np.bitwise_count(indices) > rules.max_parents)] &= ~(1 << rules.child)
    useful = {index: mask for index, mask in zip(masks, children.tolist(), strict=True) if mask}
    return Slab(this, live.blocks(), useful, 1.0, "")


def slabs(run: Run, ledger: Ledger) -> Iterator[Slab]:
    """Those of all passes, in an order in which they can be done. Their size follows the room left."""
    passes = run.layout.all_passes(run.problem.n)
    total = sum(live_tiles.load(run, each).count for each in passes)
    begun = any(names.stored_blocks(run.store.root, names.BEST_PARENTS, each.number) for each in passes)
    if run.problem.counted and not begun:
        for this in passes:
            _check_fit(run, ledger, this)
    for this in passes:
        parts = _cut(whole_pass(run, this), _outer_bits(run, ledger, this) if this.number else 0)
        for number, (tiles, children) in enumerate(parts, 1):
            label = f"pass {this.number}, slab {number} of {len(parts)}" if this.number else ""
            slab = Slab(this, tiles, children, sum(tiles.values()) / total, label)
            if this.number and slab.missing(run):
                # After a change of the ceiling, blocks of a later slab may be left from a larger one.
                own = {slab.file(names.LOCAL_SCORES, index) for index in tiles}
                ledger.delete(set(names.stored(run.store.root, names.LOCAL_SCORES)) - own)
            yield slab


def _check_fit(run: Run, ledger: Ledger, this: Pass) -> None:
    """Before any counting, so that the run can still be planned anew."""
    live, tables = live_tiles.load(run, this), len(run.problem.function.tables)
    size = live.count * tile_bytes(run.layout, tables)
    if live.block_count <= run.limits.blocks:
        size = _largest(_sizes(run, this), _possible_outer(run, this))
    try:
        ledger.require(size - directory.bytes_on_disk(run.store.root, (names.LOCAL_SCORES,)))
    except OutOfDisk as error:
        raise SlabTooLarge(*error.args) from None


def _sizes(run: Run, this: Pass) -> dict[int, int]:
    tables = len(run.problem.function.tables)
    blocks = live_tiles.load(run, this).blocks()
    return {index: file_bytes(run.layout, tiles, tables) + PADDING for index, tiles in blocks.items()}


def _possible_outer(run: Run, this: Pass) -> int:
    return lowest(run.index_bits) & ~(this.children >> run.layout.block_bits)


def _outer_bits(run: Run, ledger: Ledger, this: Pass) -> int:
    """The fewest, from the highest down, with which every slab fits."""
    held = directory.bytes_on_disk(run.store.root, (names.LOCAL_SCORES,))
    room, sizes, outer = min(SLAB_SHARE * (ledger.room + held), LARGEST_USEFUL), _sizes(run, this), 0
    for bit in reversed(members(_possible_outer(run, this))):
        if _largest(sizes, outer) <= room:
            break
        outer = including(outer, bit)
    return outer


def _largest(sizes: Mapping[int, int], outer: int) -> int:
    totals: dict[int, int] = defaultdict(int)
    for index, size in sizes.items():
        totals[index & outer] += size
    return max(totals.values())


def _cut(whole: Slab, outer: int) -> list[tuple[dict[int, int], dict[int, int]]]:
    parts: dict[int, tuple[dict[int, int], dict[int, int]]] = defaultdict(lambda: ({}, {}))
    for side, values in enumerate((whole.tiles, whole.children)):
        for index, value in values.items():
            parts[index & outer][side][index] = value
    return [parts[key] for key in sorted(parts)]
