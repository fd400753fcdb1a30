"""Rows of cells, from a CSV file or a sheet, to the parts of a table."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bene_ooc.model.errors import BeneWarning, InputError
from bene_ooc.readers import headers
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import NUMBER, PART_CELLS, Column, Parts, Table, choose_columns

SAMPLE_ROWS = 200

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


def padded(rows: Iterable[Row], width: int) -> Iterator[Row]:
    """For formats that leave out the empty cells at the end of a row."""
    return ((line, row + [""] * (width - len(row)), times) for line, row, times in rows)


def read_grid(path: Path, rows: Iterable[Row], options: DataOptions, short_rows: bool = False) -> Parts:
    rows = filled(rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{path} is empty: it needs a line of names, and a line for each observation")
    header: list[str] = []
    line, doubtful = 0, False
    if not options.no_header:
        line, header, sample = _split_header(path, sample)
    below = [row for _, row, _ in sample]
    if header:
        doubtful = headers.check_names(path, line, header, below)
        columns = headers.named_columns(path, line, header, below)
    else:
        columns = [
            Column(name) if any("".join(row[i : i + 1]).strip() for row in below) else None
            for i, name in enumerate(default_names(len(below[0])))
        ]
    if sample and headers.declare_arities(path, sample[0][0], below, columns, options.na):
        del sample[0]
    elif header:
        headers.warn_of_second_header(path, line, below)
    rows = chain(sample, rows)
    if len(header) > 1 and not any(NUMBER.fullmatch(cell.strip()) for cell in header):
        rows = _without_repeats(path, rows, header)
    return fill(path, padded(rows, len(columns)) if short_rows else rows, columns, options, line * doubtful)


def _split_header(path: Path, sample: list[Row]) -> tuple[int, list[str], list[Row]]:
    """The header's line and cells, and the rows below it."""
    titles = headers.title_rows([row for _, row, _ in sample])
    line, header, _ = sample[titles]
    if titles:
        message = f"{path}: line {line} is taken as the header, and what is above it as a title"
        warnings.warn(message, BeneWarning, stacklevel=1)
    return line, header, sample[titles + 1 :]


def _without_repeats(path: Path, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
    for row in rows:
        if row[1] == header:
            raise InputError(
                f"{path}, line {row[0]}: the header again; remove this line, "
                "or add --no-header if both are data"
            )
        yield row


def fill(
    path: Path,
    rows: Iterable[Row],
    columns: list[Column | None],
    options: DataOptions,
    doubtful_header: int = 0,
) -> Parts:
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
        yield Table(
            filled_in,
            np.array(weights, np.int64),
            np.array(lines),
            path,
            header,
            raw=True,
            doubtful_header=doubtful_header,
        )
    if empty:
        raise InputError(f"{path} has no rows of data under the header: check that the file is complete")


def _fitted(path: Path, line: int, row: list[str], width: int, needed: int) -> list[str]:
    if len(row) < needed or "".join(row[width:]).strip():
        raise InputError(
            f"{path}, line {line}: {len(row)} cell{'s' * (len(row) != 1)} where the header has {width}; "
            "complete or remove the line, quote cells that hold the separator, or remove a title"
        )
    return (row + [""] * width)[:width]
