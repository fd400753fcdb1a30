"""Step 2: best(v, C), stored as the parent sets that beat all their subsets."""

from collections.abc import Callable, Iterator

import numpy as np

from bene_ooc.jit.subsets import best_inside
from bene_ooc.model.bits import including, lowest, members, rounded_down
from bene_ooc.model.given import FAMILY
from bene_ooc.model.rules import Rules
from bene_ooc.runtime.costs import Cost, Outlook, likely_files
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.steps import best_parents_kernel as kernels
from bene_ooc.steps.best_parents_kernel import Found, Search, SetScores
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.store.layout import Pass
from bene_ooc.tables import best_table, blocks, live_tiles
from bene_ooc.tables.best_table import BestTable
from bene_ooc.tables.candidates import CandidateTable, CandidateWriter
from bene_ooc.tables.points import MAX_WINDOW
from bene_ooc.tables.slabs import Slab, whole_pass
from bene_ooc.tables.tiles import Tiles

CACHED_BYTES = 8 << 20
_SECONDS_PER_FAMILY = 1.5e-9  # and for each value of F that is read
_FILE_WEIGHT = 100  # in tiles

# The local scores of a child in a range of parent sets, where they exceed a floor.
_LocalScores = Callable[[Rules, int, int, float], Iterator[Tiles]]


class BestParents(Stage):
    """Finds the change points of a slab, and adds them to the candidate table."""

    key, title = names.BEST_PARENTS, "2 best parents"

    @property
    def applies(self) -> bool:
        return not self.layout.sparse

    def waves(self, run: Run, slab: Slab, candidates: CandidateTable) -> Waves:
        weights = {
            index: (slab.tiles[index] + _FILE_WEIGHT) * mask.bit_count()
            for index, mask in slab.children.items()
        }
        part = slab.of_pass.number
        yield Begin(sum(weights.values()), slab.share, slab.label)
        # Blocks with equally many bits do not depend on each other.
        for level in sorted({index.bit_count() for index in weights}):
            files = {
                index: slab.file(self.key, index) for index in sorted(weights) if index.bit_count() == level
            }
            own = candidates.of_part(part)._replace(maxima_only=self.problem.slack > 0)
            summary = yield Wave(
                Task(
                    file,
                    compute_block,
                    (slab.of_pass, index, own.within(index), slab.children[index]),
                    weights[index],
                )
                for index, file in files.items()
            )
            candidates = candidates.extended((index, part, summary(file)) for index, file in files.items())
        return candidates

    def inventory(self, run: Run) -> Inventory:
        passes = [whole_pass(run, each) for each in self.layout.all_passes(self.problem.n)]
        return Inventory([each.file(self.key, index) for each in passes for index in each.children])

    def buffers(self) -> dict[str, int]:
        size = self.layout.block_size
        batch = min(size, max(MAX_WINDOW, size // 8))  # every window scans all of a child's points
        buffers = {"given": size, "joint": size, "found parents": size, "found scores": size}
        return buffers | {"window": batch, "batch": batch, "unbeaten": size // 8 + 1}

    def memory(self, limits: Limits) -> Memory:
        index = blocks.TILE_INDEX_BYTES * self.layout.block_tiles
        groups = live_tiles.most_groups(self.problem, self.layout, limits)
        return Memory(best_table.held_bytes(self.problem.n, limits) + index, live_tiles.HELD_BYTES * groups)

    def cost(self, outlook: Outlook) -> Cost:
        n, layout, files, families = self.problem.n, self.layout, 0.0, 0.0
        for this, expected in zip(layout.all_passes(n), outlook.passes, strict=True):
            tiles = float(expected.tiles.sum())
            files += likely_files(n, layout, tiles)
            families += (expected.tries or tiles * this.children.bit_count()) * layout.tile_size / 2
            families += tiles * layout.tile_size * (1 + (this.children >> layout.block_bits).bit_count() / 2)
        points = outlook.live_change_points(n, layout)
        reading = points * 1.5 ** (n - layout.block_bits) * best_table.SECONDS_PER_POINT
        seconds = families * _SECONDS_PER_FAMILY + reading
        return outlook.of_table(
            files, seconds, points * FAMILY.itemsize * (outlook.guessed or not layout.bounds)
        )


def compute_block(run: Run, this: Pass, index: int, earlier: CandidateTable, children: int) -> Written:
    """The change points whose parent sets lie in a block, for the children in the mask."""
    problem, known = run.problem, BestTable(run, index, earlier)
    found = Found(run.buffer("found parents").view(np.int64), run.buffer("found scores"))
    window = run.buffer("window")
    unbeaten = run.buffer("unbeaten").view(np.bool_)
    local_scores = (
        _Counted(run, this, index, children, known.floors() - problem.slack)
        if problem.counted
        else _given(run, index)
    )
    with run.store.writer(names.block(names.BEST_PARENTS, index, this.number)) as writer:
        output = CandidateWriter(writer, problem.n)
        for child in members(children):
            count, rules = 0, problem.rules[child]
            for start, end, points in known.spans(range(child, child + 1), found.scores):
                own = slice(points.starts[child], points.starts[child + 1])
                inherited = Found(points.parents[own], points.scores[own])
                search = Search(rules, problem.slack, inherited, found, unbeaten, window)
                # The best subset of all these parent sets: a tile that stays under it holds no change point.
                floor = best_inside(*inherited, start) - problem.slack
                for local in local_scores(rules, start, end, floor):
                    count = kernels.change_points(search, local, count)
                del points, inherited, search  # before the next span is read
            output.append(child, found.parents[:count], found.scores[:count])
            if problem.slack:
                output.note_unbeaten(child, *(column[:count][unbeaten[:count]] for column in found))
        return output.finish()


class _Counted:
    """Local scores as differences of F."""

    def __init__(self, run: Run, this: Pass, index: int, children: int, floors: np.ndarray) -> None:
        self._run, self._pass, self._index, self._floors = run, this, index, floors
        self._children: np.ndarray | None = None
        self._held: dict[str, tuple[tuple[int, int], Tiles]] = {}
        values = run.buffer("batch").reshape(-1, run.layout.tile_size)
        self._batch = Tiles(np.empty(len(values), np.int64), values)
        for block in {index, *map(self._block_with, members(children))}:
            blocks.read_ahead(run, names.block(names.LOCAL_SCORES, block, this.number))

    def _block_with(self, child: int) -> int:
        bits = self._run.layout.block_bits
        return including(self._index << bits, child) >> bits

    def _table(self, buffer: str, index: int, table: int) -> Tiles:
        if buffer not in self._held or self._held[buffer][0] != (index, table):
            run, file = self._run, names.block(names.LOCAL_SCORES, index, self._pass.number)
            tiles = blocks.read_tiles(run, file, run.buffer(buffer), run.problem.function.tables[table])
            self._held[buffer] = (index, table), tiles
        return self._held[buffer][1]

    def _drop_beaten(self, scores: SetScores) -> None:
        """Saves reading a block that outgrows the cache once per child."""
        run = self._run
        if scores.given.values.nbytes > CACHED_BYTES and len(run.problem.function.tables) == 1:
            kernels.drop_beaten(
                scores, lowest(run.layout.block_bits), self._floors, np.empty(run.problem.n, np.int64)
            )

    def __call__(self, rules: Rules, start: int, end: int, floor: float) -> Iterator[Tiles]:
        joint_table, given_table = self._run.problem.function.tables_of(rules.child)
        given = self._table("given", self._index, given_table)
        place = (self._block_with(rules.child), joint_table)
        joint = given if place == (self._index, given_table) else self._table("joint", *place)
        if self._children is None:
            self._children = live_tiles.load(self._run, self._pass).children_at(given.firsts)
            self._drop_beaten(SetScores(given, given, self._children))
        scores = SetScores(given, joint, self._children)
        while start < end:
            self._run.check_stop()
            count, start = kernels.family_scores(scores, rules, (start, end), floor, self._batch)
            if count:
                yield Tiles(self._batch.firsts[:count], self._batch.values[:count])


def _given(run: Run, index: int) -> _LocalScores:
    families, layout = run.problem.given_families, run.layout
    bounds = np.searchsorted(families["parents"], np.array([index, index + 1]) << layout.block_bits)
    families = families[slice(*bounds)]

    def local_scores(rules: Rules, start: int, end: int, floor: float) -> Iterator[Tiles]:
        parents = families["parents"]
        own = families[(families["child"] == rules.child) & (start <= parents) & (parents < end)]
        firsts, rows = np.unique(rounded_down(own["parents"], layout.tile_bits), return_inverse=True)
        values = run.buffer("given")[: len(firsts) * layout.tile_size].reshape(-1, layout.tile_size)
        values[:] = np.nan
        values[rows, own["parents"] % layout.tile_size] = own["score"]
        yield Tiles(firsts, values)

    return local_scores
