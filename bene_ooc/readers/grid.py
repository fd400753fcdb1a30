"""Rows of cells, from a CSV file or a sheet, to a table: the title, the header and the index column."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bene_ooc.model.errors import BeneWarning, InputError
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import NUMBER, PART_CELLS, Column, Parts, Table, choose_columns, tidy

SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 20
_INDEX_NAME = re.compile(r"|Unnamed: 0|__index_level_0__")

Row = tuple[int, list[str], int]  # the line number, the cells, and how many equal lines it stands for


def default_names(count: int) -> list[str]:
    return [f"V{number}" for number in range(1, count + 1)]


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Without blank rows. One with separators, between others, may be an observation that is all missing."""
    seen, blank, told = 0, 0, False
    for row in rows:
        if row[1] and (row[1][0].strip() or "".join(row[1]).strip()):
            if blank and not told:
                message = f"rows of empty cells, first on line {blank}, are left out; write NA to count them"
                warnings.warn(message, BeneWarning, stacklevel=1)
                told = True
            seen += 1
            yield row
        elif len(row[1]) > 1 and seen > 1:
            blank = blank or row[0]


def usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def title_rows(rows: list[list[str]]) -> int:
    """How many rows stand above the header: they fill few cells, and a row of names follows."""
    width = usual_width(rows[::-1])
    for count, row in enumerate(rows[: min(_MOST_TITLE_ROWS, len(rows) - 1)]):
        cells = [cell for cell in row if cell.strip()]
        lone = len(cells) == 1 and (len(row) != 2 or bool(row[0].strip()))
        remark = row[0].startswith("#") and len(row) != width
        if width == 1 or not (lone or remark or len(cells) <= width // 2 < width - 1):
            return count if count and not _is_data(row, rows[count + 1 :]) else 0
    return 0


def _is_data(first: list[str], rows: list[list[str]]) -> bool:
    """Whether a row looks like those below it, and not like their names."""
    others = [[tidy(cell) for cell in row] for row in rows if len(row) == len(first) and row != first]
    cells = [(tidy(cell), {row[i] for row in others}) for i, cell in enumerate(first)]
    return bool(others) and all(cell in below or NUMBER.fullmatch(cell) for cell, below in cells)


def read_grid(path: Path, rows: Iterable[Row], options: DataOptions) -> Parts:
    rows = filled(rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{path} is empty: it needs a line of names, and a line for each observation")
    if options.no_header:
        names = default_names(len(sample[0][1]))
        names = [
            name if any("".join(row[i : i + 1]).strip() for _, row, _ in sample) else ""
            for i, name in enumerate(names)
        ]
        return fill(path, chain(sample, rows), [Column(name) if name else None for name in names], options)
    if titles := title_rows([row for _, row, _ in sample]):
        warnings.warn(
            f"{path}: line {sample[titles][0]} is taken as the header, and what is above it as a title",
            BeneWarning,
            stacklevel=1,
        )
    (line, header, _), sample = sample[titles], sample[titles + 1 :]
    columns = _columns(path, line, header, [row for _, row, _ in sample])
    repeatable = len(header) == 1 or any(NUMBER.fullmatch(cell.strip()) for cell in header)
    body = chain(sample, rows)
    return fill(path, body if repeatable else _without_repeats(path, body, header), columns, options)


def _columns(path: Path, line: int, header: list[str], below: list[list[str]]) -> list[Column | None]:
    names = [tidy(cell) for cell in header]
    if len(names) > 1 and _is_data(header, below):
        problem = f"{path}, line {line}: the names look like data"
        if not all(name.isdigit() for name in names if name):
            raise InputError(f"{problem}: add --no-header, or put a line of names above it")
        if names not in ([str(i + first) for i in range(len(names))] for first in (0, 1)):
            warnings.warn(f"{problem}; if they are, add --no-header", BeneWarning, stacklevel=1)
    rest = [set(column) for column in zip(*below[1:], strict=False)]
    if len(rest) > 1 and all(
        cell not in seen and 5 * len(seen) < len(below) for cell, seen in zip(below[0], rest, strict=False)
    ):
        message = f"{path}: the row under line {line} looks like names; if line {line} is a title, remove it"
        warnings.warn(message, BeneWarning, stacklevel=1)
    distinct = len({row[0] for row in below}) == len(below)
    if distinct and len(below) > 2 and all(len(row) == len(names) + 1 and row[-1].strip() for row in below):
        names.insert(0, "")  # R's write.table gives the row names no heading
    index = (
        len(names) > 1
        and _INDEX_NAME.fullmatch(names[0])
        and (distinct or all(row[0].isdigit() for row in below))
    )
    columns = [Column(name) if name and not (index and i == 0) else None for i, name in enumerate(names)]
    for i, name in enumerate(names):
        if not name and not (index and i == 0) and any("".join(row[i : i + 1]).strip() for row in below):
            raise InputError(
                f"{path}, line {line}: column {i + 1} has values but no name; name it, or remove it"
            )
    return columns


def _without_repeats(path: Path, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
    for row in rows:
        if row[1] == header:
            raise InputError(
                f"{path}, line {row[0]}: the header again; remove this line, "
                "or add --no-header if both are data"
            )
        yield row


def fill(path: Path, rows: Iterable[Row], columns: list[Column | None], options: DataOptions) -> Parts:
    """The parts of a table whose rows all have a cell for each column. None is a column that is left out."""
    named = [(i, column) for i, column in enumerate(columns) if column is not None]
    header = [column.name for _, column in named]
    chosen = [named[k] for k in choose_columns(header, options)]
    rows, width, empty = iter(rows), len(columns), True
    while True:
        cells: list[str] = []
        lines, weights = [], []
        for line, row, times in islice(rows, PART_CELLS // width + 1):
            cells += row if len(row) == width else _fitted(path, line, row, width, named[-1][0] + 1)
            lines.append(line)
            weights.append(times)
        if not lines:
            break
        codes, empty = np.arange(len(lines)), False
        filled_in = [replace(column, labels=cells[i::width], codes=codes) for i, column in chosen]
        yield Table(filled_in, np.array(weights, np.int64), np.array(lines), path, header, raw=True)
    if empty:
        raise InputError(f"{path} has no rows of data under the header: check that the file is complete")


def _fitted(path: Path, line: int, row: list[str], width: int, needed: int) -> list[str]:
    if len(row) < needed or "".join(row[width:]).strip():
        raise InputError(
            f"{path}, line {line}: {len(row)} cell{'s' * (len(row) != 1)} where the header has {width}; "
            "complete or remove the line, quote cells that hold the separator, or remove a title"
        )
    return (row + [""] * width)[:width]
