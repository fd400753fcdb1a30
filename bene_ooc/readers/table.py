"""Columns as a reader found them, before any cell is interpreted."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bene_ooc.model.dataset import MAX_DISTINCT_ROWS, MAX_LEVELS, MAX_ROWS, MAX_VARIABLES, merge_rows
from bene_ooc.model.errors import InputError, RefusedError, listing, suggest
from bene_ooc.model.units import MIB, format_bytes
from bene_ooc.readers.options import DataOptions

MISSING = frozenset({"", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NAN"})
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_BATCH_CELLS = 1 << 18
_PROCESS = 110 * MIB  # resident before any data
_LABEL = 130  # bytes to remember one, apart from its text


@dataclass
class Column:
    name: str
    labels: list[str] = field(default_factory=list)
    codes: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))  # into labels, per row
    numbers: np.ndarray | None = None  # in place of both, if the values are too many; NaN is missing
    declared: list[str] | None = None  # levels that count even if unseen
    numeric: bool = False  # declared to be a measurement


@dataclass
class Table:
    columns: list[Column]
    weights: np.ndarray


def tidy(text: str) -> str:
    """Without the spaces around it, and with accents composed, which no reader of the text can see."""
    return unicodedata.normalize("NFC", text.strip().strip("\ufeff\u200b").strip())


def cell_text(value: object) -> str:
    """A typed cell as a CSV file would hold it."""
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


def choose_columns(names: Sequence[str], options: DataOptions) -> list[int]:
    """The positions of the variables, in the data's order."""
    for option, chosen in (("--columns", options.columns), ("--drop", options.drop)):
        for name in chosen or ():
            if name not in names:
                raise InputError(f"{option} names {name!r}, which is not a column: {suggest(name, names)}")
    kept = [
        i for i, name in enumerate(names) if name not in options.drop and name in (options.columns or [name])
    ]
    if twice := [name for name, count in Counter(names[i] for i in kept).items() if count > 1]:
        raise InputError(
            f"more than one column is named {listing(twice)}: rename them, "
            "or add --no-header if the first line is data"
        )
    if not kept:
        raise InputError("no column is left to learn from: choose at least one")
    if len(kept) > MAX_VARIABLES:
        raise RefusedError(
            f"the data has {len(kept)} variables, and the limit is {MAX_VARIABLES}: "
            "choose some with --columns or --drop"
        )
    return kept


def too_many_levels(name: str) -> RefusedError:
    return RefusedError(
        f"column {name!r} has more than {MAX_LEVELS:,} distinct values, which is the limit: "
        "leave it out with --drop, or use --discretize K if it holds numbers"
    )


class Builder:
    """Codes rows of text a batch at a time, and merges equal rows as it goes."""

    def __init__(self, columns: Sequence[Column | None], options: DataOptions) -> None:
        """A None stands for a column of the file that is no variable."""
        named = [i for i, column in enumerate(columns) if column]
        present = [column for column in columns if column]
        chosen = choose_columns([column.name for column in present], options)
        self._places, self._columns = [named[i] for i in chosen], [present[i] for i in chosen]
        self._width, self._options = len(columns), options
        self._coders: list[defaultdict[str, int]] = [defaultdict() for _ in chosen]
        for coder in self._coders:
            coder.default_factory = coder.__len__
        self._parts: list[list[np.ndarray]] = [[] for _ in chosen]
        self._weights: list[np.ndarray] = []
        self._cells: list[str] = []
        self._times: list[int] = []
        self._rows = self._kept = 0

    def add(self, row: list[str], times: int) -> None:
        self._cells += row
        self._times.append(times)
        if len(self._cells) >= _BATCH_CELLS:
            self._flush()

    def _flush(self) -> None:
        cells, weights = self._cells, np.array(self._times, np.int64)
        self._cells, self._times, rows = [], [], int(weights.sum())
        if not rows:
            return
        batch = [self._code(k, cells[place :: self._width]) for k, place in enumerate(self._places)]
        if all(column.numbers is None for column in self._columns):
            merged, weights = merge_rows(np.array(batch), weights)
            batch = [
                codes.astype(np.min_scalar_type(len(coder)))
                for codes, coder in zip(merged, self._coders, strict=True)
            ]
        for parts, values in zip(self._parts, batch, strict=True):
            parts.append(values)
        self._weights.append(weights.astype(np.uint32))
        self._rows, self._kept = self._rows + rows, self._kept + len(weights)
        self._check_size()

    def _code(self, k: int, cells: list[str]) -> np.ndarray:
        column, coder = self._columns[k], self._coders[k]
        if column.numbers is None:
            codes = np.fromiter(map(coder.__getitem__, cells), np.int32, len(cells))
            if len(coder) <= MAX_LEVELS:
                return codes
            if not self._options.discretize:
                raise too_many_levels(column.name)
            column.numbers = _numbers(column.name, list(coder))
            self._parts[k] = [column.numbers[part] for part in self._parts[k]]
            coder.clear()
        return _numbers(column.name, cells)

    def _check_size(self) -> None:
        if self._rows > MAX_ROWS or self._kept > MAX_DISTINCT_ROWS:
            raise RefusedError(
                f"the limits are {MAX_ROWS:,} rows and {MAX_DISTINCT_ROWS:,} distinct rows: "
                "use a sample of the data"
            )
        per_row = 48 + sum(5 if column.numbers is None else 14 for column in self._columns)
        needed = _PROCESS + self._kept * per_row + _LABEL * sum(map(len, self._coders))
        if self._options.memory and needed > max(self._options.memory, _PROCESS + 16 * MIB):
            raise RefusedError(
                f"reading the first {self._rows:,} rows takes {format_bytes(needed)}, over the ceiling of "
                f"{format_bytes(self._options.memory)}: raise --memory, or use fewer rows or columns"
            )

    def finish(self) -> Table:
        self._flush()
        if not self._rows:
            raise InputError("there are no rows of data under the header: check that the file is complete")
        for column, coder, parts in zip(self._columns, self._coders, self._parts, strict=True):
            if column.numbers is None:
                column.labels, column.codes = list(coder), np.concatenate(parts)
            else:
                column.numbers = np.concatenate(parts)
            parts.clear()
        return Table(self._columns, np.concatenate(self._weights, dtype=np.int64))


def _numbers(name: str, cells: list[str]) -> np.ndarray:
    try:
        return np.array(
            [np.nan if cell.strip() in MISSING else float(cell.replace(",", ".")) for cell in cells]
        )
    except ValueError:
        raise too_many_levels(name) from None
