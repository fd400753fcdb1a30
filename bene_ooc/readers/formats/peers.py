"""The data files of GOBNILP (.dat) and bene (.idt with .vd)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import InputError
from bene_ooc.readers import grid, text
from bene_ooc.readers.delimited import read_delimited
from bene_ooc.readers.grid import Row
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, tidy, too_many_levels


def read_gobnilp(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    """Names, arities, and rows of codes. The older form adds the numbers of variables and of rows."""
    head = list(islice(lines, grid.SAMPLE_ROWS))
    rows = _words(chain(head, lines))
    top = [row for _, row, _ in islice(_words(head), 3)]
    counted = len(top) == 3 and len(top[0]) == 1 and top[0][0] == str(len(top[1])) != "1"
    named = not counted or len(top[2]) > 1
    place = counted + named
    if len(top) <= place or not all(word.isdecimal() and int(word) > 0 for word in top[place]):
        return read_delimited(path, chain(head, lines), options)
    line = list(islice(rows, place + 1 + counted))[place][0]
    names = [tidy(name) for name in top[counted]] if named else grid.default_names(len(top[place]))
    if len(names) != len(top[place]):
        raise InputError(
            f"{path}, line {line}: {len(top[place])} arities for {len(names)} names; give one for each"
        )
    levels = {}
    for i, (name, arity) in enumerate(zip(names, top[place], strict=True)):
        if int(arity) > MAX_LEVELS:
            raise too_many_levels(name)
        levels[i] = [str(code) for code in range(int(arity))]
    advice = f"correct it or the arities on line {line}, or name the file .txt if that line is data"
    columns = [Column(name, declared=levels[i]) for i, name in enumerate(names)]
    return grid.fill(path, _decoded(path, rows, columns, advice, options.na), list(columns), options)


def read_bene(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    description = path.with_name(re.sub(r"\.idt(\.gz)?$", ".vd", path.name, flags=re.IGNORECASE))
    if not description.exists() and description.with_suffix(".VD").exists():
        description = description.with_suffix(".VD")
    if not description.exists():
        raise InputError(f"{path} needs the names and levels in {description}: put that file beside it")
    columns = []
    for number, line in enumerate(text.read_text(description).split("\n"), 1):
        if line.strip():
            name, *levels = (tidy(cell) for cell in line.strip().split("\t"))
            if not levels:
                raise InputError(
                    f"{description}, line {number}: no levels; separate the name and the levels by tabs"
                )
            # Rounded intervals can read alike, and are levels all the same.
            unique = [
                level if levels.count(level) == 1 else f"{level} ({i})" for i, level in enumerate(levels)
            ]
            columns.append(Column(name, declared=unique))
    rows = _decoded(path, _words(lines), columns, f"correct it or {description.name}", options.na)
    return grid.fill(path, rows, list(columns), options)


def _words(lines: Iterable[str]) -> Iterator[Row]:
    return (
        (number, row, 1) for number, line in enumerate(lines, 1) if (row := line.split()) and row[0][0] != "#"
    )


def _decoded(
    path: Path, rows: Iterable[Row], columns: list[Column], advice: str, na: Sequence[str]
) -> Iterator[Row]:
    """Rows of codes, counted from 0, as rows of the declared levels."""
    missing = dict.fromkeys(["-1", "?", "NA", *na], "")
    levels = [{str(code): level for code, level in enumerate(c.declared or ())} | missing for c in columns]
    for line, row, times in rows:
        try:
            yield line, list(map(dict.__getitem__, levels, row)) + row[len(levels) :], times
        except KeyError:
            column, code = next(
                (c, code) for c, known, code in zip(columns, levels, row, strict=False) if code not in known
            )
            last = len(column.declared or ()) - 1
            raise InputError(
                f"{path}, line {line}: column {column.name!r} holds {code!r}, "
                f"but has the codes 0 to {last}: {advice}"
            ) from None
