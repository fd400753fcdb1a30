"""Sharing the children among passes, so that a slab of each fits the disk."""

import math

from bene_ooc.model.bits import lowest
from bene_ooc.planning.plan import Plan
from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import likely_files, tile_bytes
from bene_ooc.runtime.ledger import FOLDERS_BYTES, PADDING
from bene_ooc.store.layout import Layout, Pass
from bene_ooc.tables.blocks import file_bytes
from bene_ooc.tables.slabs import LARGEST_USEFUL, SLAB_SHARE

MOST_PASSES = 12


def slab_room(disk: float) -> float:
    return SLAB_SHARE * (disk - FOLDERS_BYTES)


def split(problem: Problem, layout: Layout, count: int, room: float) -> list[Pass]:
    """None if the blocks are too few for so many passes.

    The first takes all the children that a full slab has room for, since the high variables prune best
    and a pass for a few of them counts little. Where full slabs do not fit, all take equally many.
    """
    index_bits = problem.n - layout.block_bits
    if index_bits < count:
        return []
    fitting = int(math.log2(max(min(room, LARGEST_USEFUL) / _block_bytes(problem, layout), 1)))
    first = min(max(fitting, math.ceil(index_bits / count)), index_bits - count + 1)
    ends = [layout.block_bits + first + (index_bits - first) * k // (count - 1) for k in range(count)]
    masks = [lowest(end) & ~lowest(start) for start, end in zip([0, *ends], ends, strict=False)]
    return [Pass(number, children, problem.n) for number, children in enumerate(masks, 1)]


def smallest_slab(plan: Plan) -> float:
    """The bytes of the fullest slab of any pass, when every index bit that can be is an outer one.

    Live tiles crowd where few bits are set, so an outer bit takes off less than half of them.
    """
    problem, layout, sizes = plan.problem, plan.layout, []
    for this, expected in zip(layout.passes, plan.outlook.passes, strict=True):
        inner = (this.children >> layout.block_bits).bit_count()
        live = expected.tiles.sum() * tile_bytes(layout, len(problem.function.tables))
        thinned = (
            live * 0.7 ** (problem.n - layout.block_bits - inner) if this.group_bits < problem.n else math.inf
        )
        sizes.append(min(thinned, _block_bytes(problem, layout) << inner))
    return max(sizes)


def usual_slab(plan: Plan, disk: float) -> float:
    """A run halves its slabs until they fit."""
    room, block = min(slab_room(disk), LARGEST_USEFUL), _block_bytes(plan.problem, plan.layout)
    return block * 2.0 ** math.floor(math.log2(max(room / block, 1)))


def overhead(plan: Plan) -> float:
    """What the ceiling allows for beside the bytes of the files."""
    files = 0 if plan.layout.sparse else likely_files(plan.problem.n, plan.layout, plan.outlook.tiles)
    return FOLDERS_BYTES + PADDING * (5 + files * (len(plan.layout.passes) or 2))


def _block_bytes(problem: Problem, layout: Layout) -> int:
    return file_bytes(layout, layout.block_tiles, len(problem.function.tables)) + PADDING
