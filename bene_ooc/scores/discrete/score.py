"""What all discrete scores share. Each of them adds only its formula."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bene_ooc.model.dataset import Dataset
from bene_ooc.scores.discrete.formula import Formula
from bene_ooc.scores.protocol import Scope, Score, SetFunction


@dataclass(frozen=True)
class DiscreteScore(Score):
    """A score whose F is a sum over the occupied cells of a set's table of counts."""

    has_interval_bound: ClassVar[bool] = False  # only with a proof in docs/bounds.md

    @abstractmethod
    def formula(self, rows: int, child_arity: int) -> Formula:
        """F for families at an arity of 1, and else for the parent sets of such a child.

        Only a score that is not `equivalent` may look at the arity.
        """

    def local_score(self, data: Dataset, child: int, parents: Sequence[int]) -> float:
        arity = data.arities[child]
        if arity == 1:
            return 0.0
        family = _terms(data, self.formula(data.rows, 1), [*parents, child])
        given = _terms(data, self.formula(data.rows, arity), parents)
        return math.fsum(family + [-term for term in given])

    def set_function(self, data: Dataset, scope: Scope) -> SetFunction:
        from bene_ooc.scores.discrete.function import CountedFunction  # loading a network needs no numba

        return CountedFunction(self, data, scope)

    def varying_columns(self, data: Dataset) -> list[int]:
        """The least entropy lowest, so that few rows differ within a tile."""
        columns = [v for v, arity in enumerate(data.arities) if arity > 1]
        return sorted(columns, key=lambda v: round(data.entropy(v), 9))


def _terms(data: Dataset, formula: Formula, variables: Sequence[int]) -> list[float]:
    from bene_ooc.scores.discrete.terms import cell_term, cell_unit, set_term

    log_q = math.log(math.prod(data.arities[v] for v in variables))
    counts = data.cell_counts(variables)
    sizes, repeats = np.unique(counts, return_counts=True)
    cells = zip(sizes.tolist(), repeats.tolist(), strict=True)
    terms = [repeat * cell_term(formula, log_q, size) for size, repeat in cells]
    return [*terms, len(counts) * cell_unit(formula, log_q), set_term(formula, log_q)]
