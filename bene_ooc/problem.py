"""A learning problem in the engine's terms: variables as bits, and scores on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bene_ooc.model.bits import has, mask_of, members
from bene_ooc.model.constraints import Constraints
from bene_ooc.model.dataset import Dataset, Source
from bene_ooc.model.given import GivenScores, parent_words, sizes_of
from bene_ooc.model.rules import Rules
from bene_ooc.scores import interventions
from bene_ooc.scores.arc_penalty import with_arc_penalty
from bene_ooc.scores.grid import grid_for, on_grid
from bene_ooc.scores.protocol import MAX_TILE_BITS, Scope, Score, SetFunction, TileScorer


def order_variables(source: Source, score: Score | None, constraints: Constraints) -> list[int]:
    """The column of each bit.

    A constant column scores 0 whatever its parents, and changes no score as a parent.
    It gets no bit, unless a required arc ties it to the rest.
    """
    if score is None:
        return list(range(len(source.names)))
    tied = {v for child, mask in enumerate(constraints.required) if mask for v in (child, *members(mask))}
    varying = score.varying_columns(source)
    return sorted(tied.difference(varying)) + varying or [0]


@dataclass(frozen=True, eq=False)
class Problem:
    """All that decides the tables of a run."""

    source: Source
    score: Score | None  # None for given scores
    constraints: Constraints
    variables: Sequence[int]  # the column of each bit
    arc_penalty: float = 0.0
    # The pruning policy. At 0 the bounds keep only what the optimum needs. Above, they keep every family
    # that is less than this below its best subset, and every set on the way to a network that near the best.
    slack: float = 0.0
    untied: bool = False  # a sum needs no exact ties between unlike families, and gets finer logs for that

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def data(self) -> Dataset:
        assert isinstance(self.source, Dataset)
        return self.source

    @property
    def counted(self) -> bool:
        """Whether step 1 is ours to do."""
        return self.score is not None

    def to_bits(self, columns: int) -> int:
        return mask_of(bit for bit, column in enumerate(self.variables) if has(columns, column))

    def to_columns(self, bits: int) -> list[int]:
        return sorted(self.variables[bit] for bit in members(bits))

    @cached_property
    def rules(self) -> list[Rules]:
        allowed, required, cap = self.constraints.allowed, self.constraints.required, self.constraints.cap
        varying = self.to_bits(
            mask_of(self.score.varying_columns(self.source) if self.score else self.variables)
        )
        rules = []
        for bit, column in enumerate(self.variables):
            # An arc at a constant, or into what was always set, changes no score: it must be required.
            free = has(varying, bit) and not interventions.is_always_set(self.source, column)
            useful, needed = varying * free, self.to_bits(required[column])
            rules.append(Rules(bit, self.to_bits(allowed[column]) & useful | needed, needed, cap))
        return rules

    @cached_property
    def function(self) -> SetFunction:
        """F, without the penalty on arcs."""
        assert self.score and not isinstance(self.source, GivenScores)
        scope = Scope(
            self.variables, self.rules, self.constraints.cap, self.slack, self._headroom, self.untied
        )
        return interventions.set_function(self.score, self.source, scope)

    def scorer(self, table: int, tile_bits: int) -> TileScorer:
        return with_arc_penalty(self.function.scorer(table, tile_bits), self.rounded_arc_penalty)

    @property
    def widest_tile(self) -> int:
        return self.function.widest_tile if self.counted else min(MAX_TILE_BITS, self.n)

    @cached_property
    def grid(self) -> float:
        """A power of two such that F, the local scores and their sums are exact multiples in float64."""
        if not isinstance(self.source, GivenScores):
            return self.function.grid
        return grid_for(
            self.n * float(np.abs(self.source.families["score"]).max(initial=1.0)) + self._headroom
        )

    @property
    def rounded_arc_penalty(self) -> float:
        return on_grid(self.arc_penalty, self.grid)

    @property
    def _headroom(self) -> float:
        return self.arc_penalty * self.n**2

    @cached_property
    def given_families(self) -> np.ndarray:
        """The given scores on the grid, in the order of their parent sets."""
        assert isinstance(self.source, GivenScores)
        families = self.source.families[np.argsort(self.source.families["parents"], kind="stable")]
        families["score"] = np.rint(families["score"] / self.grid) * self.grid
        families["score"] -= self.rounded_arc_penalty * sizes_of(parent_words(families))
        return families
