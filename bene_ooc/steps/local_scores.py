"""Step 1: local scores, stored as F(S) for every set S of a live tile."""

from functools import partial

from bene_ooc.runtime.costs import Cost, Outlook, likely_files, tile_bytes
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.store.layout import Pass
from bene_ooc.tables import blocks, live_tiles
from bene_ooc.tables.slabs import Slab, whole_pass
from bene_ooc.tables.tiles import Tiles

_SECONDS_PER_BYTE = 0.5e-9  # to hash it and hand it to the system
_FILE_WEIGHT = 100  # in tiles


class LocalScores(Stage):
    """Counts the live tiles of a slab, a block at a time."""

    key, title = names.LOCAL_SCORES, "1 local scores"

    @property
    def applies(self) -> bool:
        return self.problem.counted and not self.layout.sparse

    def waves(self, run: Run, slab: Slab) -> Waves:
        if not self.applies:
            return
        needed, tables = needed_blocks(run, slab), len(self.problem.function.tables)
        tasks = [
            Task(
                slab.file(self.key, index),
                compute_block,
                (slab.of_pass, index),
                slab.tiles[index] + _FILE_WEIGHT,
                blocks.file_bytes(self.layout, slab.tiles[index], tables),
            )
            for index in sorted(needed)
        ]
        total = sum(slab.tiles.values()) + _FILE_WEIGHT * len(slab.tiles)
        yield Begin(total, slab.share, slab.label)
        to_come = sum(task.size for task in tasks if not run.store.exists(task.file))
        yield Wave(tasks, total - sum(task.weight for task in tasks), to_come)

    def inventory(self, run: Run) -> Inventory:
        passes = [whole_pass(run, each) for each in self.layout.all_passes(self.problem.n)]
        expected = [each.file(self.key, index) for each in passes for index in each.tiles]
        if not run.store.exists(names.FREED):
            return Inventory(expected)
        needed = {each.file(self.key, index) for each in passes for index in needed_blocks(run, each)}
        return Inventory(expected, excused=set(expected) - needed, renewable=True)

    def buffers(self) -> dict[str, int]:
        return {"scores": self.layout.block_size}

    def memory(self, limits: Limits) -> Memory:
        groups = live_tiles.most_groups(self.problem, self.layout, limits)
        scorer = self.problem.function.scorer_bytes(self.layout.tile_bits)
        index = blocks.TILE_INDEX_BYTES * self.layout.block_tiles
        return Memory(scorer + index, live_tiles.HELD_BYTES * groups, live_tiles.LISTING_BYTES * groups)

    def cost(self, outlook: Outlook) -> Cost:
        per_tile, seconds, size = tile_bytes(self.layout, len(self.problem.function.tables)), 0.0, 0.0
        for each in outlook.passes:
            tiles = float(each.tiles.sum())
            work = float(each.tiles @ outlook.tile_seconds) + tiles * per_tile * _SECONDS_PER_BYTE
            cost = outlook.of_table(likely_files(self.problem.n, self.layout, tiles), work, tiles * per_tile)
            seconds, size = seconds + cost.seconds, max(size, cost.disk_bytes)
        return Cost(seconds, min(size, outlook.slab_bytes), spent=True)


def needed_blocks(run: Run, slab: Slab) -> set[int]:
    """All, if the run keeps its tables. Otherwise those that the missing blocks of step 2 read."""
    if not run.store.exists(names.FREED):
        return set(slab.tiles)
    return {other for index in slab.missing(run) for other in slab.inputs(index, run.layout.block_bits)}


def compute_block(run: Run, this: Pass, index: int) -> Written:
    firsts = live_tiles.load(run, this).in_block(index)
    name = names.block(names.LOCAL_SCORES, index, this.number)
    scores = run.buffer("scores")[: len(firsts) * run.layout.tile_size].reshape(len(firsts), -1)
    with run.store.writer(name) as writer:
        writer.add("tiles", firsts)
        for table, dataset in enumerate(run.problem.function.tables):
            # A scorer's cache of terms takes longer to fill than a sparse block takes to count.
            scorer = run.workspace.own(
                "scorer", table, partial(run.problem.scorer, table, run.layout.tile_bits)
            )
            scorer(firsts, scores, run.stop)
            run.check_stop()
            writer.add(dataset, scores)
            blocks.remember(run, name, Tiles(firsts, scores), dataset)
        return writer.finish({"tiles": len(firsts)})
