"""The parts of a text as one table, with each column's labels coded and equal rows merged."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain

import numpy as np

from bene_ooc.model.dataset import MAX_DISTINCT_ROWS, MAX_LEVELS, MAX_ROWS, equal_rows
from bene_ooc.model.errors import InputError, RefusedError
from bene_ooc.readers.cells.missing import Markers
from bene_ooc.readers.cells.notation import Notation, not_a_number
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, Table, check_memory, too_many_levels

_LABEL = 130  # bytes to remember one, apart from its text


def gather(parts: Parts, options: DataOptions) -> Table:
    first = next(parts)
    if not first.raw:  # a frame comes whole, and coded
        return [first, *parts][0]
    whole = _Gatherer(first, options)
    for part in chain([first], parts):
        whole.add(part)
    return whole.table()


class _Coder:
    """One column's codes so far, or its numbers once it has too many labels."""

    def __init__(self, column: Column, options: DataOptions) -> None:
        self._column, self._options = column, options
        self.labels: defaultdict[str, int] = defaultdict()
        self.labels.default_factory = self.labels.__len__
        self.notation: Notation | None = None
        self.pieces: list[np.ndarray] = []

    def code(self, part: Table, column: Column, lines: list[np.ndarray]) -> np.ndarray:
        """`lines` are those of the earlier pieces."""
        if self.notation:
            return self._numbers(self.notation, part, column)
        codes = np.fromiter(map(self.labels.__getitem__, column.labels), np.int32, len(column.labels))
        codes = codes[column.codes].astype(np.min_scalar_type(len(self.labels)))
        if len(self.labels) <= MAX_LEVELS:
            return codes
        if not self._options.may_cut(column.name):
            raise too_many_levels(column.name)
        self.notation = Notation(Markers(self._options.na))
        so_far = replace(column, labels=list(self.labels), codes=np.concatenate([*self.pieces, codes]))
        numbers = self._numbers(
            self.notation, replace(part, lines=np.concatenate([*lines, part.lines])), so_far
        )
        self.labels.clear()
        self.pieces = [numbers[: -len(codes)]]
        return numbers[-len(codes) :]

    def _numbers(self, notation: Notation, part: Table, column: Column) -> np.ndarray:
        numbers = notation.read(part, column)
        if np.isinf(numbers).sum() > np.isfinite(numbers).sum():
            raise too_many_levels(column.name)
        if np.isinf(numbers).any():
            raise InputError(not_a_number(part, column, numbers))
        return numbers

    def column(self) -> Column:
        values = np.concatenate(self.pieces)
        self.pieces.clear()
        if self.notation:
            return replace(self._column, numbers=values)
        return replace(self._column, labels=list(self.labels), codes=values)


class _Gatherer:
    """The distinct rows of each part so far."""

    def __init__(self, first: Table, options: DataOptions) -> None:
        self._first, self._memory = first, options.memory
        self._coders = [
            _Coder(replace(column, labels=[], codes=np.empty(0, np.uint8)), options)
            for column in first.columns
        ]
        self._weights: list[np.ndarray] = []
        self._lines: list[np.ndarray] = []
        self._regimes: list[np.ndarray] = []
        self._rows = self._kept = 0

    def add(self, part: Table) -> None:
        coded = [
            c.code(part, column, self._lines) for c, column in zip(self._coders, part.columns, strict=True)
        ]
        if part.regimes is not None:
            coded.append(part.regimes)
        weights, lines = part.weights, part.lines
        if not any(coder.notation for coder in self._coders):
            order, starts = equal_rows(coded)
            coded = [codes[order[starts]] for codes in coded]
            weights = np.add.reduceat(weights[order], starts)
            lines = np.minimum.reduceat(lines[order], starts)
        if part.regimes is not None:
            self._regimes.append(coded.pop())
        for coder, values in zip(self._coders, coded, strict=True):
            coder.pieces.append(values)
        self._weights.append(weights.astype(np.uint32))
        self._lines.append(lines.astype(np.uint32))
        self._rows, self._kept = self._rows + int(weights.sum()), self._kept + len(weights)
        self._check_size()

    def _check_size(self) -> None:
        if self._rows > MAX_ROWS or self._kept > MAX_DISTINCT_ROWS:
            raise RefusedError(
                f"the limits are {MAX_ROWS:,} rows and {MAX_DISTINCT_ROWS:,} distinct rows: "
                "use a sample of the data"
            )
        per_row = 48 + sum(14 if coder.notation else 5 for coder in self._coders)
        labels = sum(len(coder.labels) for coder in self._coders)
        check_memory(self._rows, self._kept * per_row + _LABEL * labels, self._memory)

    def table(self) -> Table:
        return replace(
            self._first,
            columns=[coder.column() for coder in self._coders],
            weights=np.concatenate(self._weights, dtype=np.int64),
            lines=np.concatenate(self._lines),
            regimes=np.concatenate(self._regimes) if self._regimes else None,
        )
