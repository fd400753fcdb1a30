"""A discrete score on one data set: its formulas, its limits on sets, and its grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bene_ooc.model.bits import members
from bene_ooc.model.dataset import Dataset
from bene_ooc.scores.discrete.formula import PENALTY, SHARED_PRIOR, Formula
from bene_ooc.scores.grid import FINEST_GRID, grid_for, on_grid
from bene_ooc.scores.protocol import Scope

if TYPE_CHECKING:
    from bene_ooc.scores.discrete.score import DiscreteScore


@dataclass(frozen=True, eq=False)
class Coded:
    """The numbers that counting and the interval search must agree on, by bit."""

    score: DiscreteScore
    data: Dataset
    scope: Scope

    @property
    def n(self) -> int:
        return len(self.scope.variables)

    @cached_property
    def arities(self) -> list[int]:
        return [self.data.arities[column] for column in self.scope.variables]

    @cached_property
    def child_arities(self) -> list[int]:
        """Per table of F, the child arity whose parent sets it scores. Table 0 scores the families."""
        return [1] if self.score.equivalent else sorted({1, *self.arities})

    def parent_table(self, child: int) -> int:
        return 0 if self.score.equivalent else self.child_arities.index(self.arities[child])

    @cached_property
    def formulas(self) -> list[Formula]:
        formulas = [self.score.formula(self.data.rows, arity) for arity in self.child_arities]
        return [formula._replace(unit=on_grid(formula.unit, self._log_grid)) for formula in formulas]

    @cached_property
    def _plain(self) -> Formula:
        return self.score.formula(self.data.rows, 1)

    @cached_property
    def max_log_q(self) -> float:
        """Above this ln q, a set is in no family worth having.

        Under a penalty k per parameter, a parent set whose extra penalty over the required parents
        exceeds N·H(child), all the fit there is to gain, and the slack, loses to the required parents alone.
        """
        total = math.fsum(map(math.log, self.arities)) + 1e-6
        if self._plain.set_term != PENALTY or self._plain.parameter <= 0:
            return total
        most = 1.0
        for rules, arity, column in zip(self.scope.rules, self.arities, self.scope.variables, strict=True):
            gain = self.data.rows * self.data.entropy(column) + self.scope.slack
            settings = gain / (self._plain.parameter * max(arity - 1, 1))
            most = max(most, arity * (math.prod(self.arities[u] for u in members(rules.required)) + settings))
        return min(total, math.log(most) + 1e-6)

    @cached_property
    def max_size(self) -> int:
        """The most variables in a set that is counted."""
        logs = np.cumsum(np.log(sorted(self.arities)))
        return min(self.scope.max_parents + 1, int((logs <= self.max_log_q).sum()))

    @cached_property
    def grid(self) -> float:
        rows, formula = self.data.rows, self._plain
        log_q = math.fsum(map(math.log, self.arities))
        per_row = math.log(rows + formula.parameter + max(self.arities)) + abs(formula.unit) + log_q
        penalty = formula.parameter * math.exp(self.max_log_q) if formula.set_term == PENALTY else 0.0
        priors = sum(min(arity, rows) for arity in self.arities) * abs(formula.unit)
        largest = 2 * rows * per_row + priors + self.n * penalty + 1 + self.scope.headroom
        return max(grid_for(largest), self.scope.least_grid)

    @property
    def fine_grid(self) -> float:
        """For cell terms, which are summed as int64 and so have nine more bits."""
        return self.grid / 512

    @cached_property
    def _log_grid(self) -> float:
        """Logs that multiply the number of cells lie on the grid, unless that would add up to an error.

        On the grid, all parent sets that leave every row alone in its cell tie exactly, as they should.
        """
        return self.grid if self.exact_ties else FINEST_GRID

    @property
    def exact_ties(self) -> bool:
        return not self.scope.untied and len(self.data.weights) * self.grid < 2.0**-15

    @cached_property
    def log_arities(self) -> np.ndarray:
        """Rounded by prime factor, so that sets with equal q get equal ln q."""
        grid = self._log_grid if self._plain.cell_term == SHARED_PRIOR else FINEST_GRID
        return np.array([math.fsum(on_grid(math.log(p), grid) for p in _factors(r)) for r in self.arities])

    @cached_property
    def margin(self) -> float:
        """More than rounding can move a local score, or a bound on one.

        Each row answers for at most one cell term, n + 1 rounded logs of at most 16 factors,
        and one float64 addition in the bound.
        """
        per_row = self.grid + 16 * (self.n + 1) * self._log_grid
        return 1e-6 + 8 * self.grid + 4 * len(self.data.weights) * per_row


def _factors(number: int) -> list[int]:
    factors, divisor = [], 2
    while number > 1:
        while number % divisor == 0:
            factors.append(divisor)
            number //= divisor
        divisor += 1
    return factors
