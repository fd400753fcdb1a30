"""A learning problem in the engine's terms: variables as bits, and scores on a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bene_ooc.model.constraints import Constraints, members
from bene_ooc.model.dataset import FAMILY, Dataset, GivenScores, Source
from bene_ooc.model.errors import RefusedError
from bene_ooc.scores.catalog import NOT_EQUIVALENT, Score
from bene_ooc.scores.discrete.terms import BDEU, PENALISED, Formula, formula_of
from bene_ooc.steps.best_parents_kernel import Rules

_FINEST_LOG_GRID = 2.0**-42  # sums of logs stay exact: ln q is below 2^10
_COARSEST_GRID = 2.0**-10


def order_variables(source: Source, constraints: Constraints) -> list[int]:
    """The column of each bit, least entropy first.

    A constant column scores 0 whatever its parents, and changes no score as a parent.
    It gets no bit, unless a required arc ties it to the rest.
    """
    if isinstance(source, GivenScores):
        return list(range(len(source.names)))
    tied = {v for child, mask in enumerate(constraints.required) if mask for v in (child, *members(mask))}
    columns = [v for v, arity in enumerate(source.arities) if arity > 1 or v in tied] or [0]
    return sorted(columns, key=lambda v: round(source.entropy(v), 9))


@dataclass(frozen=True, eq=False)
class Problem:
    source: Source
    score: Score | None  # None for given scores
    constraints: Constraints
    variables: Sequence[int]  # the column of each bit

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
        return sum(1 << bit for bit, column in enumerate(self.variables) if columns >> column & 1)

    def to_columns(self, bits: int) -> list[int]:
        return sorted(self.variables[bit] for bit in members(bits))

    @cached_property
    def rules(self) -> list[Rules]:
        allowed, required, cap = self.constraints.allowed, self.constraints.required, self.constraints.cap
        varied = sum(1 << bit for bit in range(self.n) if not self.counted or self.arities[bit] > 1)
        rules = []
        for bit, column in enumerate(self.variables):
            # An arc from or to a constant changes no score, so only a required one is kept.
            useful, needed = varied if varied >> bit & 1 else 0, self.to_bits(required[column])
            rules.append(Rules(bit, self.to_bits(allowed[column]) & useful | needed, needed, cap))
        return rules

    @cached_property
    def arities(self) -> list[int]:
        return [self.data.arities[column] for column in self.variables]

    @cached_property
    def child_arities(self) -> list[int]:
        """Per table of F, the child arity whose parent sets it scores. Table 0 scores the families."""
        if self.score and self.score.name in NOT_EQUIVALENT:
            return sorted({1, *self.arities})
        return [1]

    def parent_table(self, child: int) -> int:
        return self.child_arities.index(self.arities[child]) if len(self.child_arities) > 1 else 0

    @cached_property
    def formulas(self) -> list[Formula]:
        assert self.score
        formulas = [formula_of(self.score, self.data.rows, arity) for arity in self.child_arities]
        return [formula._replace(unit=_round(formula.unit, self._log_grid)) for formula in formulas]

    @cached_property
    def _plain(self) -> Formula:
        assert self.score
        return formula_of(self.score, self.data.rows)

    @cached_property
    def max_log_q(self) -> float:
        """Above this ln q, a set is in no family worth having.

        Under a penalty k per parameter, a parent set whose extra penalty over the required parents
        exceeds N·H(child), all the fit there is to gain, loses to the required parents alone.
        """
        total = math.fsum(map(math.log, self.arities)) + 1e-6
        if self._plain.kind != PENALISED or self._plain.parameter <= 0:
            return total
        most = 1.0
        for rules, arity, column in zip(self.rules, self.arities, self.variables, strict=True):
            gain = self.data.rows * self.data.entropy(column) / (self._plain.parameter * max(arity - 1, 1))
            most = max(most, arity * (math.prod(self.arities[u] for u in members(rules.required)) + gain))
        return min(total, math.log(most) + 1e-6)

    @cached_property
    def max_size(self) -> int:
        """The most variables in a set that is counted."""
        logs = np.cumsum(np.log(sorted(self.arities)))
        return min(self.constraints.cap + 1, int((logs <= self.max_log_q).sum()))

    @cached_property
    def grid(self) -> float:
        """A power of two such that F, the local scores and their sums are exact multiples in float64.

        Equivalent networks then tie exactly, whatever the order of the sums. Stored tables lie on
        this grid, so changing it needs a new format version.
        """
        if isinstance(self.source, GivenScores):
            largest = self.n * float(np.abs(self.source.families["score"]).max(initial=1.0))
        else:
            rows, formula = self.data.rows, self._plain
            log_q = math.fsum(map(math.log, self.arities))
            per_row = math.log(rows + formula.parameter + max(self.arities)) + abs(formula.unit) + log_q
            penalty = formula.parameter * math.exp(self.max_log_q) if formula.kind == PENALISED else 0.0
            priors = sum(min(arity, rows) for arity in self.arities) * abs(formula.unit)
            largest = 2 * rows * per_row + priors + self.n * penalty + 1
        grid = max(2.0 ** (math.ceil(math.log2(largest)) - 52), _FINEST_LOG_GRID)
        if grid > _COARSEST_GRID:
            raise RefusedError(
                f"scores reach {largest:.1e}, too large to compare exactly: "
                "require fewer parents for one variable, or use fewer rows"
            )
        return grid

    @property
    def fine_grid(self) -> float:
        """For cell terms, which are summed as int64 and so have nine more bits."""
        return self.grid / 512

    @cached_property
    def _log_grid(self) -> float:
        """Logs that multiply the number of cells lie on the grid, unless that would add up to an error.

        On the grid, all parent sets that leave every row alone in its cell tie exactly, as they should.
        """
        return self.grid if self.exact_ties else _FINEST_LOG_GRID

    @property
    def exact_ties(self) -> bool:
        return len(self.data.weights) * self.grid < 2.0**-15

    @cached_property
    def log_arities(self) -> np.ndarray:
        """Rounded by prime factor, so that sets with equal q get equal ln q."""
        grid = self._log_grid if self._plain.kind == BDEU else _FINEST_LOG_GRID
        return np.array([math.fsum(_round(math.log(p), grid) for p in _factors(r)) for r in self.arities])

    @cached_property
    def margin(self) -> float:
        """More than rounding can move a local score, or a bound on one.

        Each row answers for at most one cell term, n + 1 rounded logs of at most 16 factors,
        and one float64 addition in the bound.
        """
        per_row = self.grid + 16 * (self.n + 1) * self._log_grid
        return 1e-6 + 8 * self.grid + 4 * len(self.data.weights) * per_row

    @cached_property
    def given_families(self) -> np.ndarray:
        """The given scores on the grid, in the order of their parent sets."""
        assert isinstance(self.source, GivenScores)
        families = self.source.families[np.argsort(self.source.families["parents"], kind="stable")]
        families["score"] = np.rint(families["score"] / self.grid) * self.grid
        return families.astype(FAMILY, copy=False)


def _round(value: float, grid: float) -> float:
    return round(value / grid) * grid


def _factors(number: int) -> list[int]:
    factors, divisor = [], 2
    while number > 1:
        while number % divisor == 0:
            factors.append(divisor)
            number //= divisor
        divisor += 1
    return factors
