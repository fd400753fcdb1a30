"""F of a Gaussian score, as the engine takes it."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bene_ooc.model.bits import mask_of, members
from bene_ooc.scores.gaussian import elimination, search
from bene_ooc.scores.gaussian.elimination import Eliminator, Matrix
from bene_ooc.scores.gaussian.form import LEAST_PIVOT, Form
from bene_ooc.scores.grid import grid_for
from bene_ooc.scores.protocol import MAX_TILE_BITS, IntervalSearch, Scope, SetFunction, TileScorer


class Determinants(SetFunction):
    """F from a matrix. Columns that would make it infinite are refused, at once if the rows allow."""

    def __init__(self, form: Form, scope: Scope) -> None:
        self._form, self._scope, self._columns = form, scope, list(scope.variables)
        self._n, varying = len(self._columns), [v for v in sorted(self._columns) if form.varying[v]]
        self._max_size = 1 + max(min(rules.max_parents, rules.allowed.bit_count()) for rules in scope.rules)
        if min(self._max_size, len(varying)) > form.most_members:
            raise form.too_few_rows()
        self._regular = len(varying) <= form.most_members
        if self._regular and (dependent := form.collinear(varying) or self._nearly_collinear(varying)):
            if len(dependent) <= self._max_size:
                raise form.singular(dependent)
            self._regular = False  # as with repeated rows: many columns are collinear, but perhaps no family
        self.has_interval_bound = self._regular and form.penalty is not None

    def _nearly_collinear(self, varying: list[int]) -> list[int]:
        """In another order, a pivot can be smaller."""
        worst = self._columns[int(self._inflations.argmax())]
        return self._form.collinear([v for v in varying if v != worst] + [worst])

    @cached_property
    def _unit(self) -> np.ndarray:
        return self._form.unit[np.ix_(self._columns, self._columns)]

    @cached_property
    def _inflations(self) -> np.ndarray:
        """For each bit, its variance over what all the others leave of it."""
        return np.abs(np.linalg.inv(self._unit).diagonal())

    @cached_property
    def grid(self) -> float:
        """Each of a network's n local scores is a difference of two values of F."""
        form = self._form
        logs = np.abs(np.log(form.scales)).sum() - self._n * math.log(LEAST_PIVOT)
        largest = np.abs(form.terms).max() + form.weights.max() * logs
        return max(grid_for(4 * largest + self._scope.headroom), self._scope.least_grid)

    @cached_property
    def _matrix(self) -> Matrix:
        form, columns = self._form, self._columns
        logs = np.log(form.scales[columns])
        return Matrix(
            self._unit, logs, form.varying[columns], form.terms, form.weights, self.grid, self._max_size
        )

    @property
    def widest_tile(self) -> int:
        return min(MAX_TILE_BITS, self._n)

    @property
    def rows(self) -> int:
        return 0

    def scorer(self, table: int, tile_bits: int) -> TileScorer:
        size, stack = 1 << tile_bits, np.zeros((self._n - tile_bits + 1, self._n, self._n))
        stack[0] = self._unit
        state = Eliminator(
            matrix=self._matrix,
            stack=stack,
            log_dets=np.zeros(len(stack)),
            entries=np.empty((tile_bits, tile_bits, size + 8)),  # padded, to keep rows off one cache set
            nodes=np.empty((2, size)),
            reversed_bits=np.arange(size, dtype=np.uint32).reshape((2,) * tile_bits).T.ravel(),
            varying=mask_of(np.flatnonzero(self._matrix.varying).tolist()),
        )

        def score(firsts: np.ndarray, out: np.ndarray, stop: np.ndarray) -> None:
            elimination.score_tiles(state, firsts, out, stop)
            if not self._regular and not stop[0]:
                for row, low in np.argwhere(out == np.inf)[:1].tolist():
                    self._refuse(members(int(firsts[row]) + low))

        return score

    def scorer_bytes(self, tile_bits: int) -> int:
        return 8 * (self._n**3 + (tile_bits**2 + 4) * ((1 << tile_bits) + 8))

    def of_sets(self, sets: np.ndarray, table: int) -> np.ndarray:
        out, work = np.empty(len(sets)), np.empty((sets.shape[1],) * 2)
        elimination.score_sets(self._matrix, np.ascontiguousarray(sets), work, out)
        for bits in sets[out == np.inf][:1].tolist():
            self._refuse(bits[::-1])
        return out

    def _refuse(self, bits: Sequence[int]) -> None:
        columns = [self._columns[bit] for bit in reversed(bits)]
        raise self._form.singular(self._form.collinear(columns) or columns)

    def rounding(self, child: int, log_cells: float) -> float:
        """Elimination is exact for a matrix whose entries are off by (n + 1) units in the last place.

        That moves ln det by at most n times as much, times the trace of the inverse.
        """
        size = self._max_size
        trace = self._inflations.sum() if self._regular else size / LEAST_PIVOT
        return 4 * self.grid + self._form.weights[size] * trace * size * (size + 5) * 2.0**-52

    def _margin(self) -> float:
        """The bounds eliminate up to all variables, in the inverse as well."""
        return 1e-6 + 8 * self.rounding(0, 0.0) * ((self._n + 5) / self._max_size) ** 2

    def search(self, child: int) -> IntervalSearch:
        assert self._form.penalty is not None
        varying = self._matrix.varying
        costs = self._form.penalty * varying * varying[child]
        margin = self._margin() + self._scope.slack
        return search.ChildSearch(self._unit, self._scope.rules[child], costs, self._form.rows, margin)

    @property
    def search_bytes(self) -> int:
        return search.search_bytes(self._n)
