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
SPAN, MANY_POINTS = 1 << 19, 1 << 14  # sets; and points of one child
_POINT_BYTES = 34  # while it is read and grouped


def held_bytes(n: int, limits: Limits) -> int:
    """The most that a `BestTable` holds."""
    return _POINT_BYTES * min(limits.points, n << n - 1)


class BestTable:
    """Gives the kernels the change points that matter in one block."""

    def __init__(self, run: Run, index: int, candidates: CandidateTable | np.ndarray) -> None:
        """`candidates` says where the change points are, or is the array of them."""
        self._run, self._base = run, index << run.layout.block_bits
        if isinstance(candidates, CandidateTable):
            candidates = self._relevant(candidates, range(run.problem.n))
        self._source = candidates if isinstance(candidates, CandidateTable) else self._grouped(candidates)

    def floors(self) -> np.ndarray:
        """For each child, a score that its best parents reach in every set of the block."""
        points = self._source
        if not isinstance(points, Points):
            return np.full(self._run.problem.n, -np.inf)
        own = map(slice, points.starts[:-1], points.starts[1:])
        return np.array([best_inside(points.parents[span], points.scores[span], self._base) for span in own])

    def spans(self, children: range) -> Iterator[tuple[int, int, Points]]:
        """Ranges of sets that cover the block, each with points that give the children's tables there.

        Change points that fit in memory, all or just the children's, serve the whole block. Otherwise they
        are streamed once per range into a table of fixed size, whose entries then stand in for them.
        """
        size = block_size = self._run.layout.block_size
        own = self._source if isinstance(self._source, Points) else self._relevant(self._source, children)
        own = self._grouped(own) if isinstance(own, np.ndarray) else own
        if isinstance(own, Points):
            yield from self._narrowed(own, children)
            return
        while size * len(children) > self._run.limits.points and size > self._run.layout.tile_size:
            size //= 2
        for base in range(self._base, self._base + block_size, size):
            yield base, base + size, self._stream(own, children, base, size)

    def _narrowed(self, points: Points, children: range) -> Iterator[tuple[int, int, Points]]:
        """Every window of a table scans the points, so many points are first thinned for each span."""
        layout, count = self._run.layout, int(points.starts[children.stop] - points.starts[children.start])
        size = max(SPAN, layout.tile_size)
        if count < MANY_POINTS * len(children) or layout.block_size <= size:
            yield self._base, self._base + layout.block_size, points
            return
        fewer = Points(np.empty_like(points.starts), np.empty(count + 1, np.int64), np.empty(count + 1))
        for base in range(self._base, self._base + layout.block_size, size):
            kernels.narrow(points, (children.start, children.stop), (base, size - 1), fewer)
            yield base, base + size, fewer

    def _relevant(self, candidates: CandidateTable, children: range) -> CandidateTable | np.ndarray:
        """The children's families that matter in this block, if they fit in memory."""
        run, count = self._run, 0
        kept, floors = (
            np.empty(min(candidates.total, run.limits.points), FAMILY),
            np.full(run.problem.n, np.inf),
        )
        floors[children] = -np.inf
        for families in candidates.segments(run, children):
            more = kernels.keep_relevant(
                families, (self._base, run.layout.block_size - 1), floors, kept[count:]
            )
            if more < 0:
                return candidates
            count += more
        return kept[:count]

    def _grouped(self, families: np.ndarray) -> Points:
        n, count = self._run.problem.n, len(families)
        points = Points(np.empty(n + 1, np.int64), np.empty(count, np.int64), np.empty(count))
        kernels.group_by_child(families, self._base, self._run.layout.block_size - 1, np.empty(n), points)
        return points

    def _stream(self, candidates: CandidateTable, children: range, base: int, size: int) -> Points:
        tables = np.full((len(children), size), -np.inf)
        for families in candidates.segments(self._run, children):
            kernels.scatter_families(families, base, children.start, tables)
        places = np.flatnonzero(tables > -np.inf)
        starts = np.searchsorted(places, (np.arange(self._run.problem.n + 1) - children.start) * size)
        scores = tables.ravel()[places]
        places &= size - 1
        return Points(starts, places, scores)
