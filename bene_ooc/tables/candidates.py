"""The candidate table: the families that steps 3 to 5 read, whatever made them.

best(v, ·) changes only at the parent sets that beat all their subsets, so these change points stand for it.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bene_ooc.model.bits import is_inside
from bene_ooc.model.given import FAMILY, NARROW
from bene_ooc.runtime.run import Run
from bene_ooc.store import names
from bene_ooc.store.blocks import Summary, Writer, Written

SEGMENT = 1 << 16  # the most change points in one dataset
_UNBEATEN, _WORTH_APART = "unbeaten", 16  # a dataset, and the least families for each one in it


class CandidateTable(NamedTuple):
    """The files of `best_parents/` that hold change points. It is small enough to go with a task."""

    blocks: np.ndarray  # all parent sets of a file have these index bits, at least
    parts: np.ndarray
    counts: np.ndarray
    uses: np.ndarray  # [child]: the variables in any of its parent sets, if they are few enough for step 3
    maxima_only: bool = False  # whether families that only a slack has kept may be left out

    @classmethod
    def empty(cls, n: int) -> "CandidateTable":
        none = np.empty(0, np.int64)
        return cls(none, none, none, np.zeros(n, np.int64))

    def extended(self, files: Iterable[tuple[int, int, Summary | None]]) -> "CandidateTable":
        """With more files, each given by its block, its part and its summary."""
        rows, uses = [], self.uses.copy()
        for block, part, summary in files:
            assert summary
            uses |= summary["uses"]
            rows += [(block, part, summary["points"])] * bool(summary["points"])
        table = np.concatenate((np.array(self[:3]), np.array(rows, np.int64).reshape(-1, 3).T), axis=1)
        blocks, parts, counts = table[:, np.lexsort((table[0], table[1]))]
        return CandidateTable(blocks, parts, counts, uses)

    def within(self, index: int) -> "CandidateTable":
        """The files whose parent sets can lie inside the sets of a block."""
        return self._only(is_inside(self.blocks, index))

    def of_part(self, part: int) -> "CandidateTable":
        return self._only(self.parts == part)

    def _only(self, keep: np.ndarray) -> "CandidateTable":
        return self._replace(blocks=self.blocks[keep], parts=self.parts[keep], counts=self.counts[keep])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def to_arrays(self) -> dict[str, np.ndarray]:
        """As a result file stores it."""
        return {
            "blocks": self.blocks,
            "counts": self.counts,
            **({"parts": self.parts} if self.parts.any() else {}),
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], n: int) -> "CandidateTable":
        """It no longer knows what each child uses, so it allows for anything."""
        parts = arrays.get("parts", np.zeros_like(arrays["blocks"]))
        return cls(arrays["blocks"], parts, arrays["counts"], np.full(n, (1 << min(n, NARROW)) - 1))

    def segments(self, run: Run, children: range | None = None) -> Iterator[np.ndarray]:
        """The families, a dataset at a time. Datasets without any of `children` are passed over."""
        for block, part in zip(self.blocks.tolist(), self.parts.tolist(), strict=True):
            run.check_stop()
            name = names.block(names.BEST_PARENTS, block, part)
            if (cached := run.workspace.cache.get(name)) is not None:
                yield cached
                continue
            with run.store.reader(name) as reader:
                if self.maxima_only and _UNBEATEN in reader.hashes:
                    yield reader.read(_UNBEATEN)
                    continue
                spans = reader.summary["children"]
                for number, (first, last) in enumerate(spans):
                    if children is None or (first < children.stop and children.start <= last):
                        families = reader.read(f"points_{number}")
                        if len(spans) == 1:
                            run.workspace.cache.put(name, families, families.nbytes)
                        yield families


class CandidateWriter:
    """Writes one file of the table, child after child, in datasets of bounded size."""

    def __init__(self, writer: Writer, n: int) -> None:
        self._writer, self._count, self._uses = writer, 0, np.zeros(n, np.int64)
        self._children: list[tuple[int, int]] = []
        self._waiting: list[np.ndarray] = []
        self._unbeaten: list[np.ndarray] = []
        self._unbeaten_count = 0

    def note_unbeaten(self, child: int, parents: np.ndarray, scores: np.ndarray) -> None:
        """Those that need no slack to be kept. If they are few among many, they are stored apart as well."""
        self._unbeaten_count += len(parents)
        if self._unbeaten_count <= SEGMENT:
            self._unbeaten.append(_records(child, parents, scores))

    def append(self, child: int, parents: np.ndarray, scores: np.ndarray) -> None:
        for start in range(0, len(parents), SEGMENT):
            families = _records(child, parents[start:][:SEGMENT], scores[start:][:SEGMENT])
            if len(families) + sum(map(len, self._waiting)) > SEGMENT:
                self._flush()
            self._waiting.append(families)
            self._count += len(families)
            self._uses[child] |= int(np.bitwise_or.reduce(families["parents"]))

    def extend(self, families: np.ndarray) -> None:
        """For children in any order. Each dataset is sorted by child, which the streamed prices rely on."""
        families = families[np.argsort(families["child"], kind="stable")]
        for start in range(0, len(families), SEGMENT):
            self._waiting.append(families[start : start + SEGMENT])
            self._flush()
        self._count += len(families)
        if len(self._uses) <= NARROW:
            np.bitwise_or.at(self._uses, families["child"], families["parents"])

    def _flush(self) -> None:
        if self._waiting:
            families, self._waiting = join(self._waiting), []
            self._writer.add(f"points_{len(self._children)}", families)
            self._children.append((int(families["child"][0]), int(families["child"][-1])))

    def finish(self, **more: object) -> Written:
        self._flush()
        if self._unbeaten and self._unbeaten_count <= min(SEGMENT, self._count // _WORTH_APART):
            self._writer.add(_UNBEATEN, join(self._unbeaten))
        summary = {"points": self._count, "children": self._children, "uses": self._uses.tolist()}
        return self._writer.finish(summary | more)


def _records(child: int, parents: np.ndarray, scores: np.ndarray) -> np.ndarray:
    families = np.empty(len(parents), FAMILY)
    families["child"], families["parents"], families["score"] = child, parents, scores
    return families


def join(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate families as bytes, which is many times faster than field by field."""
    kind = parts[0].dtype if parts else FAMILY
    raw = np.dtype((np.void, kind.itemsize))
    return np.concatenate([np.empty(0, raw), *(part.view(raw) for part in parts)]).view(kind)
