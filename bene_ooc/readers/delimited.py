"""CSV and its kin: finding the separator, and splitting lines into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

from bene_ooc.model.errors import InputError
from bene_ooc.readers import grid, headers
from bene_ooc.readers.formats import orange
from bene_ooc.readers.grid import Row
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import NUMBER, Parts

_SEPARATORS = "\t;,| "  # among equals, the one least likely to be part of a cell
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_BATCH_CHARACTERS = 1 << 19
_END = "\ue000end"  # a last line that an open quote swallows


def read_delimited(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    return orange.read_rows(path, rows_of(path, lines), options)


def read_tab(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    return orange.read_rows(path, rows_of(path, lines, "\t"), options, own=True)


def rows_of(path: Path, lines: Iterator[str], usual: str | None = None) -> Iterator[Row]:
    """`usual` is the format's separator, which holds if the first line has it."""
    head = list(islice(lines, grid.SAMPLE_ROWS))
    if head and (declared := _DECLARED.fullmatch(head[0])):
        head[0], separator = "\n", declared[1]
    elif head and usual and usual in head[0]:
        separator = usual
    else:
        separator = _sniff(head)
    return _split_in_batches(path, head, lines, separator)


def _split_in_batches(path: Path, head: list[str], lines: Iterator[str], separator: str) -> Iterator[Row]:
    """Equal lines are split once, for as long as every line is a row and that saves work."""
    size, done, batch = max(1, _BATCH_CHARACTERS // max([16, *map(len, head)])), 0, head
    while batch:
        # The first lines stay as they are, since the header is found from them.
        times = Counter(batch)
        distinct = list(times) if done else batch
        try:
            rows = list(_reader([*distinct, _END], separator))
        except csv.Error:
            break
        if len(rows) != len(distinct) + 1 or (done and len(distinct) > 0.9 * len(batch)):
            break
        numbers = range(done + 1, done + len(batch) + 1)
        if done:
            first = dict(zip(reversed(batch), reversed(numbers), strict=True))
            yield from zip(map(first.get, distinct, repeat(0)), rows, times.values(), strict=False)
        else:
            yield from zip(numbers, rows, repeat(1))
        done, batch = done + len(batch), list(islice(lines, size))
    yield from split(path, chain(batch, lines), separator, done + 1)


def split(path: Path, lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """Rows with the number of the line on which each begins."""
    reader, line = _reader(chain(lines, [_END]), separator), first_line
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row == [_END]:
                    return
                raise csv.Error("a quote is never closed")
            yield line, row, 1
            line = reader.line_num + first_line
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; check the quotes from there on") from error


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \r\n") + "\n" * (line != _END) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _sniff(lines: list[str]) -> str:
    """The separator that gives the most lines, the header among them, the same number of cells."""
    best, choice = 0.0, "\x1f"  # with none, the file is one column
    for separator in _SEPARATORS:
        try:
            rows = [row for row in _reader(lines, separator) if "".join(row).strip()]
        except csv.Error:
            continue
        if not rows:
            continue
        titles = headers.title_rows(rows)
        body, width = rows[titles:], headers.usual_width(rows[titles:])
        agreement = sum(len(row) == width for row in body) / len(body)
        if separator == " ":  # spaces also stand inside cells, so only a regular file counts
            regular = width > 1 and len(body[0]) in (width, max(width - 1, 2)) and agreement > 0.7
            merit = (0.9 if agreement == 1 and not titles else 0.4 * (not titles or width > 2)) * regular
        elif len(body[0]) > 1 and width == 1:  # only the first line has this separator
            merit = 0.2
        elif len(body[0]) > 1:
            merit = 0.5 + agreement / (3 if titles else 2)
        else:  # cells under a header of one name are ragged, unless they are decimal commas
            merit = 0.1 * (width > 1 and not all(NUMBER.fullmatch(",".join(row)) for row in body[1:]))
        if merit > best:
            best, choice = merit, separator
    return choice
