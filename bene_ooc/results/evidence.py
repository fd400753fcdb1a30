"""What the data says about a graph: its scores, its arcs' strengths, and its parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bene_ooc.model.constraints import Arc, Constraints
from bene_ooc.model.dataset import Dataset, Source, merge_rows
from bene_ooc.model.errors import RefusedError
from bene_ooc.model.given import GivenScores
from bene_ooc.model.graphs import Parents, reversible_arcs
from bene_ooc.model.measurements import Measurements
from bene_ooc.scores import interventions
from bene_ooc.scores.gaussian.regression import regress
from bene_ooc.scores.protocol import Score

MAX_TABLE = 10_000_000


class Scorer:
    """Local scores of single families, each worked out once. A set that given scores lack has -inf."""

    def __init__(self, source: Source, score: Score | None) -> None:
        self._source, self._score, self._known = source, score, dict[tuple[int, ...], float]()

    def __call__(self, child: int, parents: Sequence[int]) -> float:
        source, key = self._source, (child, *parents)
        if isinstance(source, GivenScores):
            return source.score_of(child, parents)
        assert self._score
        if key not in self._known:
            self._known[key] = interventions.local_score(self._score, source, child, parents)
        return self._known[key]


def reversible_under(source: Source, constraints: Constraints, parents: Parents) -> list[Arc]:
    """Setting just one end of an arc tells its direction (Hauser and Bühlmann 2012)."""

    def may_turn(parent: str, child: str) -> bool:
        u, v = map(source.names.index, (parent, child))
        alike = interventions.free_regimes(source, u) == interventions.free_regimes(source, v)
        return alike and constraints.permits(u, v)

    return reversible_arcs(parents, may_turn)


def linear_fit(data: Measurements, child: int, parents: Sequence[int]) -> dict[str, Any]:
    """By least squares. A variable that was always set gets the values that it was given."""
    rows = data if interventions.is_always_set(data, child) else interventions.observed(data, child)
    intercept, slopes, variance = regress(rows, child, parents)
    named = {data.names[u]: slope for u, slope in zip(parents, slopes, strict=True)}
    return {"intercept": intercept, "slopes": named, "variance": variance}


@dataclass(frozen=True)
class Counts:
    """The occupied cells of a family's table. The child's level comes last in a cell."""

    cells: list[list[int]]
    counts: list[int]

    @classmethod
    def of(cls, data: Dataset, child: int, parents: Sequence[int]) -> "Counts":
        data = data if interventions.is_always_set(data, child) else interventions.observed(data, child)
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
