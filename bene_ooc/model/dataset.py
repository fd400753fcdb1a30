"""Discrete data, coded and with equal rows merged."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bene_ooc.model.digest import digest_of
from bene_ooc.model.given import GivenScores
from bene_ooc.model.measurements import Measurements

MAX_VARIABLES = 128
MAX_LEVELS = 65_535
MAX_ROWS = 2_000_000_000
MAX_DISTINCT_ROWS = 100_000_000


@dataclass(frozen=True, eq=False)
class Dataset:
    """Distinct rows, each with the number of times it occurs."""

    names: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]
    columns: np.ndarray  # uint16 [variable, distinct row]
    weights: np.ndarray  # int64 [distinct row]
    edges: dict[str, list[float]] = field(default_factory=dict)  # of discretised columns
    # In an experiment: the distinct masks of columns that were set by hand, and each row's place among them.
    targets: tuple[int, ...] = ()
    regimes: np.ndarray | None = None  # int32 [distinct row]

    @cached_property
    def arities(self) -> list[int]:
        return [len(levels) for levels in self.levels]

    @cached_property
    def rows(self) -> int:
        return int(self.weights.sum())

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        regimes = {} if self.regimes is None else {"regimes": self.regimes}
        return {"columns": self.columns, "weights": self.weights} | regimes

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values()) + 100 * sum(self.arities)

    @property
    def stored_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values()) + len(
            json.dumps([self.names, self.levels])
        )

    @cached_property
    def digest(self) -> str:
        experiment = [self.targets] if self.targets else []
        return digest_of([self.names, self.levels, self.edges, *experiment], *self.arrays.values())

    def reweighted(self, weights: np.ndarray) -> "Dataset":
        """The same levels, with each distinct row counted this many times.

        Rows of weight 0 are left out, and so is a regime with no row.
        """
        kept = weights > 0
        data = replace(self, columns=self.columns.compress(kept, axis=1), weights=weights[kept])
        if self.regimes is None:
            return data
        used, regimes = np.unique(self.regimes[kept], return_inverse=True)
        targets = tuple(self.targets[regime] for regime in used)
        return replace(data, targets=targets, regimes=regimes.astype(self.regimes.dtype))

    def cell_counts(self, variables: Sequence[int]) -> np.ndarray:
        """The number of rows in each occupied cell of the variables' joint table."""
        keys, size = row_keys(self.columns, self.arities, variables)
        if size > 4 * len(keys) + 1024:
            keys = np.unique(keys, return_inverse=True)[1]
        counts = np.bincount(keys, self.weights)
        return counts[counts > 0].astype(np.int64)

    def entropy(self, variable: int) -> float:
        shares = np.sort(self.cell_counts([variable])) / self.rows
        return float(-(shares * np.log(shares)).sum())


Source = Dataset | Measurements | GivenScores
Columns = np.ndarray | Sequence[np.ndarray]


def row_keys(columns: Columns, arities: Sequence[int], variables: Sequence[int]) -> tuple[np.ndarray, int]:
    """An integer per row that sorts as the variables' values do, and a bound on those integers."""
    keys, size = np.zeros(len(columns[0]), np.int64), 1
    for v in variables:
        if size * arities[v] >= 1 << 62:
            distinct, keys = np.unique(keys, return_inverse=True)
            size = len(distinct)
        keys *= arities[v]
        keys += columns[v]
        size *= arities[v]
    return keys, size


def equal_rows(columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """The order that sorts the rows, and the places in it at which a new row starts."""
    keys, _ = row_keys(columns, [int(column.max()) + 1 for column in columns], range(len(columns)))
    order = np.argsort(keys)
    keys = keys[order]
    return order, np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))


def merge_rows(columns: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort the rows and fold equal ones into their weights."""
    order, starts = equal_rows(columns)
    return columns.take(order[starts], axis=1), np.add.reduceat(weights[order], starts)
