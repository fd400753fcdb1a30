"""best(v, C) for the candidate sets C of one block, from the change points, in bounded memory."""

from collections.abc import Iterator

import numpy as np

from bene_ooc.jit.subsets import best_inside
from bene_ooc.model.given import FAMILY
from bene_ooc.runtime.run import Limits, Run
from bene_ooc.tables import points as kernels
from bene_ooc.tables.candidates import CandidateTable
from bene_ooc.tables.points import Points

SECONDS_PER_POINT = 0.03e-6  # for each block that reads it
_POINT_BYTES = 34  # while it is read and grouped
_HOPELESS = 4  # times the points that fit: so many are not read just to see how few of them matter

Span = tuple[int, int]  # the first of some consecutive sets, and their number


def held_bytes(n: int, limits: Limits) -> int:
    """The most that a `BestTable` holds."""
    return _POINT_BYTES * min(limits.points, n << n - 1)


class BestTable:
    """Gives the kernels the change points that matter in one block."""

    def __init__(self, run: Run, index: int, candidates: CandidateTable | np.ndarray) -> None:
        """`candidates` says where the change points are, or is the array of them."""
        self._run, self._base = run, index << run.layout.block_bits
        self._source: CandidateTable | Points
        if isinstance(candidates, np.ndarray):
            self._source = self._grouped(candidates)
        elif candidates.total > _HOPELESS * run.limits.points and not candidates.maxima_only:
            self._source = candidates
        else:
            self._source = self._relevant(candidates, range(run.problem.n)) or candidates

    def floors(self) -> np.ndarray:
        """For each child, a score that its best parents reach in every set of the block."""
        points = self._source
        if not isinstance(points, Points):
            return np.full(self._run.problem.n, -np.inf)
        own = map(slice, points.starts[:-1], points.starts[1:])
        return np.array([best_inside(points.parents[span], points.scores[span], self._base) for span in own])

    def spans(self, children: range, room: np.ndarray | None = None) -> Iterator[tuple[int, int, Points]]:
        """Ranges of sets that cover the block, each with points that give the children's tables there.

        `room` is a buffer of the block's size that the caller fills no further than the ranges it has had.
        """
        base, size = self._base, self._run.layout.block_size
        if isinstance(self._source, Points):
            yield base, base + size, self._source
        elif len(children) == 1 and (points := self._relevant(self._source, children)):
            yield base, base + size, points
        else:
            yield from self._streamed(self._source, children, (base, size), room)

    def _streamed(
        self, source: CandidateTable, children: range, span: Span, room: np.ndarray | None
    ) -> Iterator[tuple[int, int, Points]]:
        """Spans shrink until their points fit in memory."""
        (base, size), run = span, self._run
        spare = room[base - self._base :] if room is not None else None
        if spare is None or len(spare) < run.limits.points:
            spare = np.empty(max(run.limits.points, run.layout.tile_size))
        points = self._projected(source, children, span, spare) if size <= len(spare) else None
        del spare
        if points:
            yield base, base + size, points
            return
        part = max(size // 4, run.layout.tile_size)
        for start in range(base, base + size, part):
            yield from self._streamed(source, children, (start, part), room)

    def _relevant(self, candidates: CandidateTable, children: range) -> Points | None:
        """The children's families that matter in the block, if they fit in memory."""
        run, count = self._run, 0
        kept = np.empty(min(candidates.total, run.limits.points), FAMILY)
        floors = np.full(run.problem.n, np.inf)
        floors[children] = -np.inf
        for families in candidates.segments(run, children):
            more = kernels.keep_relevant(
                families, (self._base, run.layout.block_size - 1), floors, kept[count:]
            )
            if more < 0:
                return None
            count += more
        return self._grouped(kept[:count])

    def _grouped(self, families: np.ndarray) -> Points:
        points, n = self._new_points(len(families)), self._run.problem.n
        kernels.group_by_child(families, self._base, self._run.layout.block_size - 1, np.empty(n), points)
        return points

    def _projected(
        self, candidates: CandidateTable, children: range, span: Span, spare: np.ndarray
    ) -> Points | None:
        """The best of the families that agree on a span's own bits. None if even those are too many."""
        (base, size), run = span, self._run
        points = self._new_points(max(run.limits.points * 3 // 2, len(children) * run.layout.tile_size))
        tables = spare[: min(len(spare) // size, len(children)) * size].reshape(-1, size)
        tables.fill(-np.inf)
        for first in children[:: len(tables)]:
            some = range(first, min(first + len(tables), children.stop))
            for families in candidates.segments(run, some):
                kernels.scatter_families(families, base, first, tables)
            if not all(kernels.append_entries(tables[child - first], child, points) for child in some):
                return None
        return points

    def _new_points(self, count: int) -> Points:
        return Points(np.zeros(self._run.problem.n + 1, np.int64), np.empty(count, np.int64), np.empty(count))
