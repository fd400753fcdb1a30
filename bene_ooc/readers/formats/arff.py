"""Weka's ARFF. A nominal attribute declares its levels."""

import re
from collections.abc import Iterator
from pathlib import Path

from bene_ooc.model.errors import InputError
from bene_ooc.readers import grid
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, tidy

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_CELL = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})|[^,]*)\s*,")
_NOMINAL = re.compile(r"\{(.*)\}\s*(%.*)?")


def read_arff(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    content = (
        (number, text) for number, line in enumerate(lines, 1) if (text := line.strip()) and text[0] != "%"
    )
    columns: list[Column] = []
    for number, line in content:
        if line.lower().startswith("@data") and columns:
            rows = ((number, _row(path, number, line, columns), 1) for number, line in content)
            return grid.fill(path, rows, list(columns), options)
        if not line.lower().startswith("@relation"):
            columns.append(_attribute(path, number, line))
    raise InputError(f"{path} has no @data line: check that the file is complete")


def _attribute(path: Path, number: int, line: str) -> Column:
    if match := _ATTRIBUTE.fullmatch(line):
        name, kind = tidy(_unquote(match[1])), match[2].split()[0].lower()
        if nominal := _NOMINAL.fullmatch(match[2]):
            return Column(
                name, declared=list(dict.fromkeys(tidy(_unquote(cell)) for cell in _cells(nominal[1])))
            )
        if kind in ("numeric", "real", "integer", "string", "date"):
            return Column(name, numeric=kind not in ("string", "date"))
    raise InputError(
        f"{path}, line {number}: expected `@attribute NAME {{levels}}`, numeric, string or date; correct it"
    )


def _row(path: Path, number: int, line: str, columns: list[Column]) -> list[str]:
    if line[0] != "{":
        return [_unquote(cell) for cell in _cells(line)]
    row = [column.declared[0] if column.declared else "0" for column in columns]  # what a sparse row omits
    try:
        for cell in filter(None, _cells(line.strip("{}"))):
            place, value = cell.split(maxsplit=1)
            row[int(place)] = _unquote(value)
    except (ValueError, IndexError):
        raise InputError(
            f"{path}, line {number}: expected a sparse row like {{0 a, 3 b}}; correct it"
        ) from None
    return row


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in _CELL.findall(text + ",")]


def _unquote(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", cell[1:-1])
    return cell
