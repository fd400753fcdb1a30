"""Orange's headers, which it also writes into CSV files and workbooks: three lines, or prefixed names."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from bene_ooc.model.errors import BeneWarning
from bene_ooc.readers import grid
from bene_ooc.readers.cells.weights import weighted
from bene_ooc.readers.grid import Row
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, tidy

_DISCRETE, _CONTINUOUS = {"d", "discrete", "categorical"}, {"c", "continuous", "n", "numeric"}
_NO_VARIABLE = {"s", "string", "text", "t", "time", "basket"}
_TYPES = _DISCRETE | _CONTINUOUS | _NO_VARIABLE | {""}
_FLAG = re.compile(r"i|ignore|m|meta|c|class|w|weight|multiclass|.+=.*")
_SURE_WORDS = {"discrete", "continuous", "string", "class", "meta", "ignore", "weight"}
_PREFIXED = re.compile(r"(?=[^#])([cimw]{0,2})([CDST]?)([cimw]{0,2})#(.+)", re.DOTALL)
_MISSING = {"~", "."}


class _Heading(NamedTuple):
    """What a header says of one column."""

    name: str
    kind: str  # a type, or a list of levels
    flags: set[str]

    def column(self) -> Column | None:
        if not self.name or self.kind in _NO_VARIABLE or self.flags & {"i", "ignore", "m", "meta"}:
            return None
        if self.kind in _TYPES:
            return Column(self.name, numeric=self.kind in _CONTINUOUS)
        return Column(self.name, declared=list(dict.fromkeys(_words(self.kind))))


def read_rows(path: Path, rows: Iterator[Row], options: DataOptions, own: bool = False) -> Parts:
    """Any grid, with or without such a header. Outside Orange's `own` files it takes clearer signs."""
    head = list(islice(rows, grid.SAMPLE_ROWS))
    top = [[tidy(cell) for cell in row] for _, row, _ in head]
    found = None if options.no_header else _three_lines(top, own) or _one_line(path, top, own)
    if not found:
        return grid.read_grid(path, chain(head, rows), options, short_rows=own)
    headings, used = found
    columns = [heading.column() for heading in headings]
    body = _completed(grid.filled(chain(head[used:], rows)), columns)
    weights = [h.name for h, c in zip(headings, columns, strict=True) if c and h.flags & {"w", "weight"}]
    if not weights:
        return grid.fill(path, body, columns, options)
    if options.weights is None and weights[0] not in options.drop:
        options = replace(options, weights=weights[0])
        return weighted(grid.fill(path, body, columns, options), weights[0], options)
    return grid.fill(path, body, columns, replace(options, drop=[*options.drop, *weights]))


def _words(cell: str) -> list[str]:
    return [word.replace("\\ ", " ") for word in re.split(r"(?<!\\) +", cell) if word]


def _three_lines(top: list[list[str]], own: bool) -> tuple[list[_Heading], int] | None:
    """The headings from names, types and flags, and the number of rows up to the data."""
    filled = [i for i, row in enumerate(top) if any(row)]
    if len(filled) < 2 or filled[1] + 1 == len(top):
        return None
    names, kinds, third = top[filled[0]], top[filled[1]], filled[1] + 1
    if (
        len(filled) > 2 and set(top[filled[2]]) - {""} <= _SURE_WORDS
    ):  # else a blank line is that of the flags
        third = filled[2]
    flags = [set(_words(re.sub(r"-dc \S+", "", cell))) for cell in top[third]]
    if (
        not all(kind in _TYPES or " " in kind for kind in kinds)
        or not all(map(_FLAG.fullmatch, chain(*flags)))
        or not (own or _SURE_WORDS & {*kinds, *chain(*flags)})
    ):
        return None
    padded = zip(names, kinds + [""] * len(names), flags + [set()] * len(names), strict=False)
    return [_Heading(*heading) for heading in padded], third + 1


def _one_line(path: Path, top: list[list[str]], own: bool) -> tuple[list[_Heading], int] | None:
    """The same from names like cD#play, where the capital is the type and the rest are flags."""
    used, names = next(((i, row) for i, row in enumerate(top, 1) if any(row)), (0, []))
    matches = [_PREFIXED.fullmatch(name) for name in names]
    if not any(matches):
        return None
    if not own:
        if 2 * sum(match[4][0].isalpha() for match in matches if match) <= len(names):
            return None
        message = f"{path}: what stands before # in the names is read as Orange's types and flags"
        warnings.warn(f"{message}; if it is not, take the # out", BeneWarning, stacklevel=1)
    return [
        _Heading(tidy(m[4]), m[2].lower(), set(m[1] + m[3])) if m else _Heading(name, "", set())
        for name, m in zip(names, matches, strict=True)
    ], used


def _completed(rows: Iterable[Row], columns: list[Column | None]) -> Iterator[Row]:
    """Orange has its own spellings of a missing cell, and leaves out those at the end of a row."""
    unknown = [_MISSING.difference(column.declared or ()) if column else set() for column in columns]
    for line, row, times in grid.padded(rows, len(columns)):
        if not _MISSING.isdisjoint(row):
            known = ["?" if cell in marks else cell for cell, marks in zip(row, unknown, strict=False)]
            row = known + row[len(known) :]
        yield line, row, times
