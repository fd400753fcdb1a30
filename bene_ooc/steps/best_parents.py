"""Step 2: best(v, C), stored as the parent sets that beat all their subsets."""

from collections.abc import Callable, Iterator

import numpy as np

from bene_ooc.bounds.parent_sets import live_tiles
from bene_ooc.model.dataset import FAMILY
from bene_ooc.runtime.job import Job
from bene_ooc.steps import best_parents_kernel as kernels
from bene_ooc.steps.best_parents_kernel import Found, Rules, SetScores, Tiles
from bene_ooc.steps.local_scores import dataset_name
from bene_ooc.store import names
from bene_ooc.store.blocks import Writer, Written
from bene_ooc.tables.candidates import SEGMENT, BestParents, Sources, join
from bene_ooc.tables.points import best_inside

BATCH = 1 << 18  # local scores in flight, and the widest slab

# The local scores of a child in a range of parent sets, where they exceed a floor.
_LocalScores = Callable[[Rules, int, int, float], Iterator[Tiles]]


def compute_block(job: Job, index: int, earlier: Sources, children: int) -> Written:
    """The change points whose parent sets lie in a block, for the children in the mask."""
    size, n = job.layout.block_size, job.problem.n
    known = BestParents(job, index, earlier)
    found = Found(job.room(2, size).view(np.int64), job.room(3, size))
    work = job.room(4, 2 * min(size, BATCH)).reshape(2, -1)
    local_scores = _Counted(job, index, children) if job.problem.counted else _given(job, index)
    with job.store.writer(names.block(names.BEST_PARENTS, index)) as writer:
        output = _Output(writer, n)
        for rules in job.problem.rules:
            if not children >> rules.child & 1:
                continue
            count = 0
            for start, end, points in known.spans(range(rules.child, rules.child + 1)):
                own = slice(points.starts[rules.child], points.starts[rules.child + 1])
                inherited = Found(points.parents[own], points.scores[own])
                # The best subset of all these parent sets: a tile that stays under it holds no change point.
                floor = best_inside(*inherited, start)
                for local in local_scores(rules, start, end, floor):
                    count = kernels.change_points(local, rules, inherited, found, count, work)
                del points, inherited  # before the next span is read
            output.append(rules.child, found.parents[:count], found.scores[:count])
        return output.finish()


def block_children(job: Job) -> dict[int, int]:
    """The blocks of step 2, each with the mask of children that can have their parents in it."""
    bits, masks = job.layout.block_bits, live_tiles.load(job).block_children()
    indices, children = (np.array(list(part), np.int64) for part in (masks, masks.values()))
    for rules in job.problem.rules:
        barred = indices & ~(rules.allowed >> bits) | rules.required >> bits & ~indices != 0
        children[barred | (np.bitwise_count(indices) > rules.max_parents)] &= ~(1 << rules.child)
    return {index: mask for index, mask in zip(masks, children.tolist(), strict=True) if mask}


def inputs(job: Job, index: int, children: int) -> list[int]:
    """The blocks of step 1 that `compute_block` reads."""
    above = children >> job.layout.block_bits
    return [index, *(index | 1 << bit for bit in range(above.bit_length()) if above >> bit & 1)]


class _Counted:
    """Local scores as differences of F."""

    def __init__(self, job: Job, index: int, children: int) -> None:
        self._job, self._index = job, index
        self._children: np.ndarray | None = None
        self._held: dict[int, tuple[tuple[int, int], Tiles]] = {}
        rows = min(job.layout.block_size, BATCH) >> job.layout.tile_bits
        self._batch = Tiles(
            np.empty(rows, np.int64), job.room(5, rows << job.layout.tile_bits).reshape(rows, -1)
        )
        for block in inputs(job, index, children):
            job.read_ahead(names.LOCAL_SCORES, block)

    def _table(self, slot: int, index: int, table: int) -> Tiles:
        if slot not in self._held or self._held[slot][0] != (index, table):
            room, dataset = (
                self._job.room(slot, self._job.layout.block_size),
                dataset_name(self._job.problem, table),
            )
            self._held[slot] = (index, table), self._job.read_tiles(names.LOCAL_SCORES, index, room, dataset)
        return self._held[slot][1]

    def __call__(self, rules: Rules, start: int, end: int, floor: float) -> Iterator[Tiles]:
        table = self._job.problem.parent_table(rules.child)
        other = self._index | 1 << rules.child >> self._job.layout.block_bits
        given = self._table(0, self._index, table)
        joint = given if (other, 0) == (self._index, table) else self._table(1, other, 0)
        if self._children is None:
            self._children = live_tiles.load(self._job).children_at(given.firsts)
        scores = SetScores(given, joint, self._children)
        while start < end:
            self._job.check_stop()
            count, start = kernels.family_scores(scores, rules, (start, end), floor, self._batch)
            if count:
                yield Tiles(self._batch.firsts[:count], self._batch.values[:count])


def _given(job: Job, index: int) -> _LocalScores:
    families, tile = job.problem.given_families, job.layout.tile_size
    bounds = np.searchsorted(families["parents"], np.array([index, index + 1]) << job.layout.block_bits)
    families = families[slice(*bounds)]

    def local_scores(rules: Rules, start: int, end: int, floor: float) -> Iterator[Tiles]:
        parents = families["parents"]
        own = families[(families["child"] == rules.child) & (start <= parents) & (parents < end)]
        firsts, rows = np.unique(own["parents"] & -tile, return_inverse=True)
        values = job.room(0, job.layout.block_size)[: len(firsts) * tile].reshape(-1, tile)
        values[:] = np.nan
        values[rows, own["parents"] & tile - 1] = own["score"]
        yield Tiles(firsts, values)

    return local_scores


class _Output:
    """Writes change points in datasets of bounded size, and sums them up for the header."""

    def __init__(self, writer: Writer, n: int) -> None:
        self._writer, self._count, self._uses = writer, 0, [0] * n
        self._children: list[tuple[int, int]] = []
        self._waiting: list[np.ndarray] = []

    def append(self, child: int, parents: np.ndarray, scores: np.ndarray) -> None:
        for start in range(0, len(parents), SEGMENT):
            families = np.empty(min(SEGMENT, len(parents) - start), FAMILY)
            families["child"] = child
            families["parents"], families["score"] = parents[start:][:SEGMENT], scores[start:][:SEGMENT]
            if len(families) + sum(map(len, self._waiting)) > SEGMENT:
                self._flush()
            self._waiting.append(families)
            self._count += len(families)
            self._uses[child] |= int(np.bitwise_or.reduce(families["parents"]))

    def _flush(self) -> None:
        if self._waiting:
            families, self._waiting = join(self._waiting), []
            self._writer.add(f"points_{len(self._children)}", families)
            self._children.append((int(families["child"][0]), int(families["child"][-1])))

    def finish(self) -> Written:
        self._flush()
        return self._writer.finish({"points": self._count, "children": self._children, "uses": self._uses})
