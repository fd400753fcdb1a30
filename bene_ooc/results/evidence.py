"""What the data says about a graph: its scores, its arcs' strengths, and its parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bene_ooc.model.dataset import Dataset, Source, merge_rows
from bene_ooc.model.errors import RefusedError
from bene_ooc.model.given import GivenScores
from bene_ooc.scores.protocol import Score

MAX_TABLE = 10_000_000


def family_score(source: Source, score: Score | None, child: int, parents: Sequence[int]) -> float:
    """-inf for a parent set that a file of scores does not list."""
    if isinstance(source, GivenScores):
        families = source.families
        listed = (families["child"] == child) & (
            families["parents"] == sum(1 << parent for parent in parents)
        )
        return float(families["score"][listed].max(initial=-np.inf))
    assert score
    return score.local_score(source, child, parents)


@dataclass(frozen=True)
class Counts:
    """The occupied cells of a family's table. The child's level comes last in a cell."""

    cells: list[list[int]]
    counts: list[int]

    @classmethod
    def of(cls, data: Dataset, child: int, parents: Sequence[int]) -> "Counts":
        cells, counts = merge_rows(data.columns[[*parents, child]], data.weights)
        return cls(cells.T.tolist(), counts.tolist())

    def probabilities(self, name: str, shape: Sequence[int], ess: float) -> np.ndarray:
        """Posterior means under a BDeu prior, with an axis per parent and the child's axis last."""
        if (size := math.prod(shape)) > MAX_TABLE:
            raise RefusedError(
                f"the probability table of {name!r} has {size:,} entries, and the limit is {MAX_TABLE:,}: "
                "learn with --max-parents, or save the network as JSON"
            )
        table = np.full(shape, ess / size)
        table[tuple(np.array(self.cells).T)] += self.counts
        return table / table.sum(axis=-1, keepdims=True)
