"""Step 3: net(W), the score of the best network on each set W of a live tile."""

import math

import numpy as np

from bene_ooc.bounds.orderings import cutoff
from bene_ooc.bounds.orderings.pattern_kernels import Cutoff
from bene_ooc.model.bits import members, without
from bene_ooc.runtime.costs import Cost, Outlook, likely_files, tile_bytes
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.steps import best_sinks_kernel as kernels
from bene_ooc.steps.best_sinks_kernel import Block
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.tables import best_table, blocks
from bene_ooc.tables.best_table import BestTable
from bene_ooc.tables.candidates import CandidateTable
from bene_ooc.tables.points import CACHED_WINDOW, MAX_WINDOW
from bene_ooc.tables.tiles import Tiles

_SECONDS_PER_SINK = 1.8e-9
_LIKELY_TILES, _LIKELY_SHARE = 1e5, 0.01
_PADDING = 8  # keeps the windows off one cache set


class TooManySets(Exception):
    """The bounds leave more alive than the query cares to try."""


class BestSinks(Stage):
    """Fills the blocks level by level, trying only those that a live block leads to."""

    key, title = names.SINK_SCORES, "3 best sinks"

    @property
    def applies(self) -> bool:
        return not self.layout.wide

    def waves(self, run: Run, candidates: CandidateTable, pruned: bool, most: float = math.inf) -> Waves:
        """Returns the tiles of each live block. Gives up past `most` tiles, a block counting as 100."""
        live, reached, sizes = dict[int, int](), [0], [1, 1]
        stored = names.stored_blocks(run.store.root, self.key)
        yield Begin(1.0)
        for level in range(run.index_bits + 1):
            skipped, weight = _skipped_blocks(run, level), self._share(level, pruned) / max(len(reached), 1)
            tried = [index for index in reached if index in stored or index not in skipped]
            if pruned:
                growth = min(sizes[-1] / sizes[-2], (run.index_bits - level + 1) / max(level, 1))
                to_come = sizes[-1] * growth * len(set(tried) - stored) / max(len(reached), 1)
            else:
                to_come = self.layout.block_tiles * ((1 << run.index_bits) - len(stored | live.keys()))
            blocks.check_block_count(len(live) if pruned else 1 << run.index_bits, self.layout, run.limits)
            tasks = (self._task(index, live, candidates, pruned)._replace(weight=weight) for index in tried)
            summary = yield Wave(
                tasks, weight * (len(reached) - len(tried)), to_come * tile_bytes(self.layout)
            )
            found = {
                index: made["tiles"] for index in tried if (made := summary(names.block(self.key, index)))
            }
            if len(found) < len(tried):
                run.store.remove(names.skipped(level))
                dead = sorted(skipped.union(tried).difference(found))
                yield Wave([Task(names.skipped(level), _record_skipped, (level, dead), 0.0)])
            live |= found
            sizes.append(max(1, sum(found.values())))
            if (most := most - sizes[-1] - 100 * len(reached)) < 0:
                raise TooManySets
            reached = blocks.successors(found, run.index_bits)
        return live

    def _share(self, level: int, pruned: bool) -> float:
        """Live sets are spread more evenly over the levels than all sets are."""
        bits = self.problem.n - self.layout.block_bits
        return 1 / (bits + 1) if pruned else math.comb(bits, level) / 2**bits

    def _task(self, index: int, live: dict[int, int], candidates: CandidateTable, pruned: bool) -> Task:
        earlier = [without(index, bit) for bit in members(index) if without(index, bit) in live]
        size = 0 if pruned else blocks.file_bytes(self.layout, self.layout.block_tiles)
        share = (
            max((live[other] for other in earlier), default=self.layout.block_tiles) / self.layout.block_tiles
        )
        arguments = index, earlier, candidates.within(index), pruned, math.ceil(32 * share)
        return Task(names.block(self.key, index), compute_block, arguments, size=size)

    def inventory(self, run: Run) -> Inventory:
        stored, finished = names.stored_blocks(run.store.root, self.key), run.store.exists(names.RESULT)
        files = [names.block(self.key, index) for index in stored]
        if finished and run.store.exists(names.FREED):
            return Inventory(files)
        lost, reached = list[str](), [0]
        for level in range(run.index_bits + 1 if finished else max(map(int.bit_count, stored), default=0)):
            absent = sorted(set(reached) - stored - _skipped_blocks(run, level))
            lost += [names.block(self.key, index) for index in absent]
            reached = blocks.successors((i for i in stored if i.bit_count() == level), run.index_bits)
        if finished or cutoff.is_worthwhile(self.problem, self.layout):
            return Inventory(files + lost, whole=finished, due=lost)
        return Inventory([names.block(self.key, index) for index in range(1 << run.index_bits)], due=lost)

    def buffers(self) -> dict[str, int]:
        size = self.layout.block_size
        window = min(max(size // 32, CACHED_WINDOW), MAX_WINDOW, size)  # together about a block
        return {"offers": size, "net": size, "windows": self.problem.n * (window + _PADDING)}

    def memory(self, limits: Limits) -> Memory:
        index = blocks.TILE_INDEX_BYTES * self.layout.block_tiles
        shared = cutoff.held_bytes(self.problem, self.layout, limits)
        return Memory(best_table.held_bytes(self.problem.n, limits) + index, shared)

    def cost(self, outlook: Outlook) -> Cost:
        """What survives the bounds shows only after step 2. So this is a guess."""
        n, layout = self.problem.n, self.layout
        tiles = 2.0 ** (n - layout.tile_bits)
        if outlook.pruned and cutoff.is_worthwhile(self.problem, layout):
            tiles = min(max(tiles * _LIKELY_SHARE, outlook.tiles), tiles, _LIKELY_TILES) * outlook.guessed
        reading = (
            outlook.live_change_points(n, layout)
            * 1.5 ** (n - layout.block_bits)
            * best_table.SECONDS_PER_POINT
        )
        seconds = tiles * n * layout.tile_size / 2 * _SECONDS_PER_SINK + reading
        return outlook.of_table(likely_files(n, layout, tiles), seconds, tiles * tile_bytes(layout))


def _skipped_blocks(run: Run, level: int) -> set[int]:
    """The blocks with `level` bits that were tried, and held no live tile."""
    name = names.skipped(level)
    return set(run.store.read(name)[0]["blocks"].tolist()) if run.store.exists(name) else set()


def _record_skipped(run: Run, level: int, indices: list[int]) -> Written:
    return run.store.write(names.skipped(level), {"blocks": np.array(indices)}, {})


def compute_block(
    run: Run, index: int, earlier: list[int], candidates: CandidateTable, pruned: bool, crowding: int
) -> Written | None:
    """One block, from the live blocks that lack one of its variables. None if no tile of it is alive."""
    layout, base, room = run.layout, index << run.layout.block_bits, run.buffer("net")
    limit, useful = cutoff.load(run) if pruned else (cutoff.NONE, None)
    best = BestTable(run, index, candidates if useful is None else useful)
    block = _new_block(run, base, limit, crowding)
    for other in () if pruned else earlier:
        blocks.read_ahead(run, names.block(names.SINK_SCORES, other))
    for other in earlier:
        sink = layout.block_bits + members(index ^ other)[0]
        tiles = blocks.read_tiles(run, names.block(names.SINK_SCORES, other), room)
        for start, end, points in best.spans(range(sink, sink + 1)):
            rows = slice(*np.searchsorted(tiles.firsts, (start - (1 << sink), end - (1 << sink))))
            kernels.offer_high_sink(block, points, sink, Tiles(tiles.firsts[rows], tiles.values[rows]))
            del points  # before the next span is read
    out = Tiles(np.empty(layout.block_tiles, np.int64), room.reshape(-1, layout.tile_size))
    for start, end, points in best.spans(range(layout.block_bits), room):
        span = start - base >> layout.tile_bits, end - base >> layout.tile_bits
        kernels.finish_tiles(block, points, span, out, run.stop)
        run.check_stop()
        del points
    live, name = int(block.used[1]), names.block(names.SINK_SCORES, index)
    if not live:
        return None
    tiles = Tiles(out.firsts[:live], out.values[:live])
    blocks.remember(run, name, tiles)
    return run.store.write(name, {"tiles": tiles.firsts, "scores": tiles.values}, {"tiles": live})


def _new_block(run: Run, base: int, limit: Cutoff, crowding: int) -> Block:
    layout, n = run.layout, run.problem.n
    marks = np.zeros(layout.block_tiles, np.uint8)
    marks[0] = kernels.REACHED * (base == 0)
    return Block(
        base=base,
        cutoff=limit,
        offers=run.buffer("offers").reshape(-1, layout.tile_size),
        marks=marks,
        offer_rows=np.empty(layout.block_tiles, np.int32),
        net_rows=np.empty(layout.block_tiles, np.int32),
        used=np.zeros(2, np.int64),
        windows=run.buffer("windows").reshape(n, -1),
        window_bases=np.full(n, -1),
        places=np.zeros(n, np.int64),
        needed=np.empty(layout.tile_size),
        crowding=crowding,
    )
