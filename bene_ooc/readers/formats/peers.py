"""The data files of Orange (.tab), GOBNILP (.dat) and bene (.idt with .vd)."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import InputError
from bene_ooc.readers import grid, text
from bene_ooc.readers.delimited import read_delimited, split
from bene_ooc.readers.grid import Row
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, tidy, too_many_levels

_DISCRETE, _CONTINUOUS = {"d", "discrete"}, {"c", "continuous"}
_NO_VARIABLE = {"s", "string", "text", "t", "time", "basket"}
_FLAGS = re.compile(r"(\s*(i|ignore|m|meta|c|class|w|weight|multiclass|-dc \S+|\S+=\S*))*\s*")


def read_orange(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    """Three header lines: names, types and flags. Without them, the file is plain TSV."""
    head = list(islice(lines, grid.SAMPLE_ROWS))
    top = [
        ([tidy(cell).strip('"') for cell in line.split("\t")], number) for number, line in enumerate(head, 1)
    ]
    named = [(cells, number) for cells, number in top if any(cells)][:2]
    known = _DISCRETE | _CONTINUOUS | _NO_VARIABLE | {""}
    if len(named) < 2 or named[1][1] == len(top):
        return read_delimited(path, chain(head, lines), options)
    (names, _), (kinds, line) = named
    flags = top[line][0]  # this line may be blank
    if not all(kind in known or " " in kind for kind in kinds) or not all(map(_FLAGS.fullmatch, flags)):
        return read_delimited(path, chain(head, lines), options)
    padding = [""] * len(names)
    columns = [
        _orange_column(path, *spec) for spec in zip(names, kinds + padding, flags + padding, strict=False)
    ]
    rows = grid.filled(split(path, chain(head[line + 1 :], lines), "\t", first_line=line + 2))
    return grid.fill(
        path,
        ((line, ["?" if cell == "~" else cell for cell in row], n) for line, row, n in rows),
        columns,
        options,
    )


def _orange_column(path: Path, name: str, kind: str, flags: str) -> Column | None:
    if {"w", "weight"} & set(flags.split()):
        raise InputError(
            f"{path}, line 3: {name!r} holds row weights, which are not supported; flag it `ignore`"
        )
    if not name or kind in _NO_VARIABLE or {"i", "ignore", "m", "meta"} & set(flags.split()):
        return None
    if kind in _DISCRETE | _CONTINUOUS | {""}:
        return Column(name, numeric=kind in _CONTINUOUS)
    return Column(name, declared=[level.replace("\\ ", " ") for level in re.split(r"(?<!\\) +", kind)])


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
    return grid.fill(path, _decoded(path, rows, columns, advice), list(columns), options)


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
    rows = _decoded(path, _words(lines), columns, f"correct it or {description.name}")
    return grid.fill(path, rows, list(columns), options)


def _words(lines: Iterable[str]) -> Iterator[Row]:
    return (
        (number, row, 1) for number, line in enumerate(lines, 1) if (row := line.split()) and row[0][0] != "#"
    )


def _decoded(path: Path, rows: Iterable[Row], columns: list[Column], advice: str) -> Iterator[Row]:
    """Rows of codes, counted from 0, as rows of the declared levels."""
    missing = {"-1": "", "?": "", "NA": ""}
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
                f"{path}, line {line}: {column.name!r} has codes 0 to {last}, not {code!r}; {advice}"
            ) from None
