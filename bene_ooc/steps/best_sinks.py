"""Step 3: net(W), the score of the best network on each set W of a live tile."""

import numpy as np

from bene_ooc.bounds.orderings import cutoff
from bene_ooc.bounds.orderings.pattern_kernels import Cutoff
from bene_ooc.runtime.job import Job
from bene_ooc.steps import best_sinks_kernel as kernels
from bene_ooc.steps.best_parents_kernel import Tiles
from bene_ooc.steps.best_sinks_kernel import Block
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.tables.candidates import BestParents, Sources
from bene_ooc.tables.points import MAX_SLAB_BITS


def compute_block(job: Job, index: int, earlier: list[int], sources: Sources | None) -> Written | None:
    """One block, from the live blocks that lack one of its variables. None if no tile of it is alive.

    Without `sources`, the run has a cutoff, which brings its own change points.
    """
    layout, base = job.layout, index << job.layout.block_bits
    limit, useful = (cutoff.NONE, sources) if sources is not None else cutoff.load(job)
    best, block = BestParents(job, index, useful), _new_block(job, base, limit)
    room = job.room(1, layout.block_size)
    for other in earlier:
        job.read_ahead(names.SINK_SCORES, other)
    for other in earlier:
        sink = layout.block_bits + (index ^ other).bit_length() - 1
        tiles = job.read_tiles(names.SINK_SCORES, other, room)
        for start, end, points in best.spans(range(sink, sink + 1)):
            rows = slice(*np.searchsorted(tiles.firsts, (start - (1 << sink), end - (1 << sink))))
            kernels.offer_high_sink(block, points, sink, Tiles(tiles.firsts[rows], tiles.values[rows]))
            del points  # before the next span is read
    out = Tiles(np.empty(layout.block_tiles, np.int64), room.reshape(-1, layout.tile_size))
    for start, end, points in best.spans(range(layout.block_bits)):
        span = start - base >> layout.tile_bits, end - base >> layout.tile_bits
        kernels.finish_tiles(block, points, span, out, job.stop)
        job.check_stop()
        del points
    live = int(block.used[1])
    if not live:
        return None
    tiles = Tiles(out.firsts[:live], out.values[:live])
    job.remember(names.SINK_SCORES, index, tiles)
    arrays = {"tiles": tiles.firsts, "scores": tiles.values}
    return job.store.write(names.block(names.SINK_SCORES, index), arrays, {"tiles": live})


def _new_block(job: Job, base: int, limit: Cutoff) -> Block:
    layout, n = job.layout, job.problem.n
    slab = 1 << min(layout.block_bits, MAX_SLAB_BITS)
    reached = np.zeros(layout.block_tiles, bool)
    reached[0] = base == 0
    return Block(
        base=base,
        cutoff=limit,
        offers=job.room(0, layout.block_size).reshape(-1, layout.tile_size),
        offer_rows=np.full(layout.block_tiles, -1, np.int32),
        net_rows=np.full(layout.block_tiles, -1, np.int32),
        reached=reached,
        used=np.zeros(2, np.int64),
        slabs=job.room(2, n * (slab + 8)).reshape(n, -1),  # the padding keeps rows off one cache set
        slab_bases=np.full(n, -1),
        places=np.zeros(n, np.int64),
        needed=np.empty(layout.tile_size),
    )
