"""Columns as a reader found them, before any cell is interpreted."""

import re
import unicodedata
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bene_ooc.model.dataset import MAX_LEVELS, MAX_VARIABLES
from bene_ooc.model.errors import InputError, RefusedError, listing, suggest
from bene_ooc.model.units import MIB, format_bytes
from bene_ooc.readers.options import DataOptions

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
PART_CELLS = 1 << 17
_PROCESS = 110 * MIB  # resident before any data


@dataclass
class Column:
    """The cells of a column, and what its file declares about them."""

    name: str
    labels: list[str] = field(default_factory=list)
    codes: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))  # into labels, per row
    numbers: np.ndarray | None = None  # in place of both, if they need not be levels; NaN is missing
    declared: list[str] | None = None  # levels that count even if unseen
    numeric: bool = False  # declared to be a measurement

    @property
    def rows(self) -> int:
        return len(self.codes if self.numbers is None else self.numbers)

    def cell(self, row: int) -> str:
        return tidy(self.labels[self.codes[row]]) if self.numbers is None else cell_text(self.numbers[row])

    def holds(self, *labels: str) -> np.ndarray:
        """For each row, whether its cell is one of these."""
        wanted = set(labels)
        return np.array([label in wanted for label in self.labels], bool)[self.codes]


@dataclass
class Table:
    """Some rows of the chosen columns."""

    columns: list[Column]
    weights: np.ndarray
    lines: np.ndarray  # where each row first stands
    path: Path | None
    header: list[str]  # the names of all columns, chosen or not
    raw: bool = False  # rows of a text, with a label for every cell
    regimes: np.ndarray | None = None  # in an experiment, each row's place among the targets
    doubtful_header: int = 0  # its line, if it may be an observation

    @property
    def source(self) -> str:
        """The start of a message about a whole column."""
        return f"{self.path}: " if self.path else ""

    def place(self, column: Column, rows: np.ndarray) -> str:
        """The start of a message about the first of the marked cells."""
        row = int(np.flatnonzero(rows)[self.lines[rows].argmin()])
        line = f"{'line' if self.raw else 'row'} {self.lines[row]}"
        value = repr(cell[:60]) if (cell := column.cell(row)) else "an empty cell"
        return f"{f'{self.path}, ' if self.path else ''}{line}: column {column.name!r} holds {value}"

    def pop(self, name: str) -> Column:
        return self.columns.pop([column.name for column in self.columns].index(name))

    def keep(self, rows: np.ndarray) -> None:
        """Leave out all but the marked rows."""
        if rows.all():
            return
        self.weights, self.lines = self.weights[rows], self.lines[rows]
        self.regimes = None if self.regimes is None else self.regimes[rows]
        for column in self.columns:
            if column.numbers is None:
                column.codes = column.codes[rows]
            else:
                column.numbers = column.numbers[rows]


Parts = Generator[Table, None, None]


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
    """The positions of the variables and of the columns about rows, in the data's order."""
    asked = {"--columns": options.columns or (), "--drop": options.drop, "--bins": options.bins}
    for option, chosen in (asked | {option: [name] for option, name in options.about_rows.items()}).items():
        for name in chosen:
            if name not in names:
                raise InputError(f"{option} names {name!r}, which is not a column: {suggest(name, names)}")
    extra = set(options.about_rows.values())
    wanted = set(options.columns or names) - set(options.drop) | extra
    kept = [i for i, name in enumerate(names) if name in wanted]
    if twice := [name for name, count in Counter(names[i] for i in kept).items() if count > 1]:
        raise InputError(
            f"more than one column is named {listing(twice)}: rename them, "
            "or add --no-header if the first line is data"
        )
    variables = len(kept) - len(extra)
    if not variables:
        raise InputError("no column is left to learn from: choose at least one")
    if variables > MAX_VARIABLES:
        raise RefusedError(
            f"the data has {variables} variables, and the limit is {MAX_VARIABLES}: "
            "choose some with --columns or --drop"
        )
    return kept


def check_memory(rows: int, held: int, ceiling: int | None) -> None:
    if ceiling and _PROCESS + held > max(ceiling, _PROCESS + 16 * MIB):
        raise RefusedError(
            f"reading the first {rows:,} rows takes {format_bytes(_PROCESS + held)}, over the ceiling of "
            f"{format_bytes(ceiling)}: raise --memory, or use fewer rows or columns"
        )


def too_many_levels(name: str) -> RefusedError:
    return RefusedError(
        f"column {name!r} has more than {MAX_LEVELS:,} distinct values, which is the limit: leave it out "
        "with --drop or, if it holds numbers, use --discretize K or a score like --score bic-g"
    )
