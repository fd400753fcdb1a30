"""Reading the best-parent table, which is stored by its change points, in bounded memory."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bene_ooc.model.dataset import FAMILY
from bene_ooc.runtime.job import Job
from bene_ooc.store import names
from bene_ooc.tables import points as kernels
from bene_ooc.tables.points import Points

SEGMENT = 1 << 16  # the most change points in one dataset
_BYTES = np.dtype((np.void, FAMILY.itemsize))


class Sources(NamedTuple):
    """Blocks of the best-parent table that hold change points, and how many each holds."""

    indices: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, counts: dict[int, int]) -> "Sources":
        filled = sorted((index, count) for index, count in counts.items() if count)
        return cls(*np.array(filled, np.int64).reshape(-1, 2).T)

    def within(self, index: int) -> "Sources":
        """Those whose parent sets can lie inside the sets of a block."""
        inside = self.indices & ~index == 0
        return Sources(self.indices[inside], self.counts[inside])

    @property
    def total(self) -> int:
        return int(self.counts.sum())


def join(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate families as bytes, which is many times faster than field by field."""
    return np.concatenate([np.empty(0, _BYTES), *(part.view(_BYTES) for part in parts)]).view(FAMILY)


def segments(job: Job, sources: Sources, children: range | None = None) -> Iterator[np.ndarray]:
    """The stored families, a dataset at a time. Datasets without any of `children` are passed over."""
    for index in sources.indices.tolist():
        job.check_stop()
        name = names.block(names.BEST_PARENTS, index)
        if (cached := job.cache.get(name)) is not None:
            yield cached
            continue
        with job.store.reader(name) as reader:
            spans = reader.summary["children"]
            for number, (first, last) in enumerate(spans):
                if children is None or (first < children.stop and children.start <= last):
                    families = reader.read(f"points_{number}")
                    if len(spans) == 1:
                        job.cache.put(name, families, families.nbytes)
                    yield families


def group(families: np.ndarray, n: int, base: int, free: int) -> Points:
    points = Points(np.empty(n + 1, np.int64), np.empty(len(families), np.int64), np.empty(len(families)))
    kernels.group_by_child(families, base, free, np.empty(n), points)
    return points


class BestParents:
    """best(v, C) for the candidate sets C of one block."""

    def __init__(self, job: Job, index: int, sources: Sources | np.ndarray) -> None:
        """`sources` says where the change points are, or is the array of them."""
        self._job, self._base = job, index << job.layout.block_bits
        if isinstance(sources, Sources) and sources.total <= job.capacity:
            sources = join(list(segments(job, sources)))
        self._sources: Sources | Points = (
            sources
            if isinstance(sources, Sources)
            else group(sources, job.problem.n, self._base, job.layout.block_size - 1)
        )

    def spans(self, children: range) -> Iterator[tuple[int, int, Points]]:
        """Ranges of sets that cover the block, each with points that give the children's tables there.

        Change points that fit in memory serve the whole block. Otherwise they are streamed once
        per range into a table of fixed size, whose entries then stand in for them.
        """
        size = self._job.layout.block_size
        if isinstance(self._sources, Points):
            yield self._base, self._base + size, self._sources
            return
        while size * len(children) > self._job.capacity:
            size //= 2
        for base in range(self._base, self._base + self._job.layout.block_size, size):
            yield base, base + size, self._stream(self._sources, children, base, size)

    def _stream(self, sources: Sources, children: range, base: int, size: int) -> Points:
        tables = np.full((len(children), size), -np.inf)
        for families in segments(self._job, sources, children):
            kernels.scatter_families(families, base, children.start, tables)
        places = np.flatnonzero(tables > -np.inf)
        starts = np.searchsorted(places, (np.arange(self._job.problem.n + 1) - children.start) * size)
        scores = tables.ravel()[places]
        places &= size - 1
        return Points(starts, places, scores)
