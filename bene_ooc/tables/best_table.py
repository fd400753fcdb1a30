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

Span = tuple[int, int]  # the first of some consecutive sets, and their number


def held_bytes(n: int, limits: Limits) -> int:
    """The most that a `BestTable` holds."""
    return _POINT_BYTES * min(limits.points, n << n - 1)


class BestTable:
    """Gives the kernels the change points that matter in one block."""

    def __init__(self, run: Run, index: int, candidates: CandidateTable | np.ndarray) -> None:
        """`candidates` says where the change points are, or is the array of them."""
        self._run, self._base = run, index << run.layout.block_bits
        whole = self._base, run.layout.block_size
        if isinstance(candidates, CandidateTable):
            candidates = self._relevant(candidates, range(run.problem.n), whole)
        self._source = (
            candidates if isinstance(candidates, CandidateTable) else self._grouped(candidates, whole)
        )

    def floors(self) -> np.ndarray:
        """For each child, a score that its best parents reach in every set of the block."""
        points = self._source
        if not isinstance(points, Points):
            return np.full(self._run.problem.n, -np.inf)
        own = map(slice, points.starts[:-1], points.starts[1:])
        return np.array([best_inside(points.parents[span], points.scores[span], self._base) for span in own])

    def spans(self, children: range) -> Iterator[tuple[int, int, Points]]:
        """Ranges of sets that cover the block, each with points that give the children's tables there."""
        whole = self._base, self._run.layout.block_size
        if isinstance(self._source, Points):
            return self._narrowed(self._source, children, whole)
        return self._streamed(self._source, children, whole)

    def _streamed(
        self, source: CandidateTable, children: range, span: Span
    ) -> Iterator[tuple[int, int, Points]]:
        """Spans shrink until their points fit in memory, or else a table that stands in for them does."""
        (base, size), run = span, self._run
        own = self._relevant(source, children, span)
        if isinstance(own, np.ndarray):
            points = self._grouped(own, span)
            del own
            yield from self._narrowed(points, children, span)
        elif size * len(children) <= run.limits.points or size == run.layout.tile_size:
            yield base, base + size, self._stream(source, children, base, size)
        else:
            part = max(size // 4, run.layout.tile_size)
            for start in range(base, base + size, part):
                yield from self._streamed(source, children, (start, part))

    def _narrowed(self, points: Points, children: range, span: Span) -> Iterator[tuple[int, int, Points]]:
        """Every window of a table scans the points, so many are first thinned for each part of a span."""
        (base, size), part = span, max(SPAN, self._run.layout.tile_size)
        count = int(points.starts[children.stop] - points.starts[children.start])
        if count < MANY_POINTS * len(children) or size <= part:
            yield base, base + size, points
            return
        fewer = Points(np.empty_like(points.starts), np.empty(count + 1, np.int64), np.empty(count + 1))
        for start in range(base, base + size, part):
            kernels.narrow(points, (children.start, children.stop), (start, part - 1), fewer)
            yield start, start + part, fewer

    def _relevant(
        self, candidates: CandidateTable, children: range, span: Span
    ) -> CandidateTable | np.ndarray:
        """The children's families that matter in the span, if they fit in memory."""
        run, count = self._run, 0
        kept, floors = (
            np.empty(min(candidates.total, run.limits.points), FAMILY),
            np.full(run.problem.n, np.inf),
        )
        floors[children] = -np.inf
        for families in candidates.segments(run, children):
            more = kernels.keep_relevant(families, (span[0], span[1] - 1), floors, kept[count:])
            if more < 0:
                return candidates
            count += more
        return kept[:count]

    def _grouped(self, families: np.ndarray, span: Span) -> Points:
        n, count = self._run.problem.n, len(families)
        points = Points(np.empty(n + 1, np.int64), np.empty(count, np.int64), np.empty(count))
        kernels.group_by_child(families, span[0], span[1] - 1, np.empty(n), points)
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
