"""Experiments: a child is scored on the rows in which it was not set by hand (Cooper and Yoo 1999).

Children that see the same rows share their tables of F.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate
from typing import TypeVar, cast

import numpy as np

from bene_ooc.model.bits import has
from bene_ooc.model.dataset import Dataset, Source
from bene_ooc.model.errors import InputError
from bene_ooc.model.measurements import Measurements
from bene_ooc.scores.grid import grid_for
from bene_ooc.scores.protocol import MAX_TILE_BITS, IntervalSearch, Scope, Score, SetFunction, TileScorer

Data = Dataset | Measurements
Rows = TypeVar("Rows", bound=Data)
_MATRICES = 5  # the scatter, and the forms of it that a Gaussian score keeps


def free_regimes(source: Source, column: int) -> tuple[bool, ...]:
    """For each regime, whether the column was left to itself. Empty outside an experiment."""
    return tuple(not has(targets, column) for targets in getattr(source, "targets", ()))


def is_always_set(source: Source, column: int) -> bool:
    free = free_regimes(source, column)
    return bool(free) and not any(free)


def observed(data: Rows, column: int) -> Rows:
    """The rows in which the column was not set, with the levels of all rows."""
    if not data.targets:
        return data
    free = np.array(free_regimes(data, column))
    if isinstance(data, Dataset):
        rows: Data = replace(data, targets=(), regimes=None).reweighted(data.weights * free[data.regimes])
    else:
        means, scatter = data.pooled(free)
        rows = Measurements(data.names, data.counts[free].sum(keepdims=True), means[None], scatter[None])
    return cast(Rows, rows)


def held_bytes(source: Source, columns: Sequence[int]) -> int:
    """What `ByRegime` keeps for the children that see other rows, known before it is made."""
    if not getattr(source, "targets", ()):
        return 0
    keys = {free_regimes(source, column) for column in columns}
    if not isinstance(source, Dataset):
        return len(keys) * _MATRICES * 8 * len(source.names) ** 2
    assert source.regimes is not None
    rows = np.bincount(source.regimes, minlength=len(source.targets))
    return sum(int(rows @ key) for key in keys) * source.nbytes // len(source.weights)


@contextmanager
def _about(data: Data, column: int) -> Iterator[None]:
    """A fault of the rows that one child sees need not be one of all rows."""
    try:
        yield
    except InputError as error:
        if all(free_regimes(data, column)):
            raise
        raise InputError(f"in the rows in which {data.names[column]!r} was not set, {error}") from None


def local_score(score: Score, data: Data, child: int, parents: Sequence[int]) -> float:
    with _about(data, child):
        return 0.0 if is_always_set(data, child) else score.local_score(observed(data, child), child, parents)


def set_function(score: Score, data: Data, scope: Scope) -> SetFunction:
    return ByRegime(score, data, scope) if data.targets else score.set_function(data, scope)


class ByRegime(SetFunction):
    """The tables of several functions, one for each set of rows, on one grid."""

    def __init__(self, score: Score, data: Data, scope: Scope) -> None:
        keys = [free_regimes(data, column) for column in scope.variables]
        columns = dict(zip(keys, scope.variables, strict=True))
        seen = [observed(data, column) if any(key) else None for key, column in columns.items()]

        def part(rows: Data | None, scope: Scope) -> SetFunction:
            return score.set_function(rows, scope) if rows else _NoRows(scope)

        grids = []
        for rows, column in zip(seen, columns.values(), strict=True):
            with _about(data, column):
                grids.append(part(rows, scope).grid)
        self._parts = [part(rows, replace(scope, least_grid=max(grids))) for rows in seen]
        self._part_of = [list(columns).index(key) for key in keys]
        self._starts = [0, *accumulate(len(part.tables) for part in self._parts)]
        self._held = held_bytes(data, scope.variables)
        self.has_interval_bound = all(part.has_interval_bound for part in self._parts)

    @property
    def grid(self) -> float:
        return self._parts[0].grid

    @property
    def tables(self) -> Sequence[str]:
        return [f"{name}_rows_{k}" for k, part in enumerate(self._parts) for name in part.tables]

    def tables_of(self, child: int) -> tuple[int, int]:
        start, (joint, given) = self._starts[self._part_of[child]], self.of_child(child).tables_of(child)
        return start + joint, start + given

    def of_child(self, child: int) -> SetFunction:
        return self._parts[self._part_of[child]]

    @property
    def widest_tile(self) -> int:
        return min(part.widest_tile for part in self._parts)

    @property
    def rows(self) -> int:
        return max(part.rows for part in self._parts)

    @property
    def held_bytes(self) -> int:
        return self._held

    def scorer(self, table: int, tile_bits: int) -> TileScorer:
        k = sum(start <= table for start in self._starts) - 1
        return self._parts[k].scorer(table - self._starts[k], tile_bits)

    def scorer_bytes(self, tile_bits: int) -> int:
        return max(part.scorer_bytes(tile_bits) for part in self._parts)

    def search(self, child: int) -> IntervalSearch:
        return self.of_child(child).search(child)

    @property
    def search_bytes(self) -> int:
        return max(part.search_bytes for part in self._parts)

    def rounding(self, child: int, log_cells: float) -> float:
        return self.of_child(child).rounding(child, log_cells)


class _NoRows(SetFunction):
    """Of a child that was set in every row: all its families score 0."""

    def __init__(self, scope: Scope) -> None:
        self._grid = max(grid_for(1.0 + scope.headroom), scope.least_grid)

    @property
    def grid(self) -> float:
        return self._grid

    @property
    def widest_tile(self) -> int:
        return MAX_TILE_BITS

    @property
    def rows(self) -> int:
        return 0

    def scorer(self, table: int, tile_bits: int) -> TileScorer:
        return lambda firsts, out, stop: out.fill(0.0)

    def scorer_bytes(self, tile_bits: int) -> int:
        return 0

    def of_sets(self, sets: np.ndarray, table: int) -> np.ndarray:
        return np.zeros(len(sets))

    def rounding(self, child: int, log_cells: float) -> float:
        return 0.0
