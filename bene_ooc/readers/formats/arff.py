"""Weka's ARFF. A nominal attribute declares its levels."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from bene_ooc.model.dataset import MAX_ROWS
from bene_ooc.model.errors import InputError
from bene_ooc.readers import grid
from bene_ooc.readers.cells.weights import WHY_WHOLE
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import NUMBER, Column, Parts, tidy

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_TYPE = re.compile(r"(numeric|real|integer)\b|string\b|date\b", re.IGNORECASE)
_NOMINAL = re.compile(r"\{(.*)\}")
_CELL = re.compile(rf"\s*({_QUOTED}|[^,]*)\s*,")
_WORD = re.compile(rf"(?:{_QUOTED})(?![^\s,])|[^\s,]+")
_ENTRY = re.compile(rf"[\s,]*([0-9]{{1,9}})\s+({_QUOTED}|[^,]+?(?=\s*(?:,|$)|\s+[0-9]+\s+[^\s,]))")
_WEIGHT = re.compile(r"(?<=[\s,}'\"])\{\s*([^\s{}'\",]*)\s*\}$")
_PERCENT = re.compile(rf"(?<![^\s,{{])(?:{_QUOTED})|(%)")
_SPECIAL = re.compile(r"""['"%{]""")
_ESCAPE = re.compile(r"\\(u(?![dD][89a-fA-F])[0-9a-fA-F]{4}|[0-3][0-7]{2}|.)")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t"}
_NO_COLUMN = ("@relation", "@input", "@output")  # KEEL adds the last two

_Lines = Iterable[tuple[int, str]]


def read_arff(path: Path, lines: Iterator[str], options: DataOptions) -> Parts:
    content = (
        (number, text) for number, line in enumerate(lines, 1) if (text := line.strip()) and text[0] != "%"
    )
    columns: list[Column] = []
    for number, line in content:
        if line.lower().startswith("@data") and columns:
            return grid.fill(path, _rows(path, content, columns), list(columns), options)
        if not line.lower().startswith(_NO_COLUMN):
            columns.append(_attribute(path, number, line))
    raise InputError(f"{path} has no @data line: check that the file is complete")


def _attribute(path: Path, number: int, line: str) -> Column:
    if match := _ATTRIBUTE.fullmatch(_uncommented(line, in_words=True)):
        name = tidy(_unquote(match[1]))
        if nominal := _NOMINAL.fullmatch(match[2]):
            cells = _cells(nominal[1])
            levels = filter(None, cells) if len(cells) > 1 else _WORD.findall(nominal[1])
            return Column(name, declared=list(dict.fromkeys(tidy(_unquote(level)) for level in levels)))
        if kind := _TYPE.match(match[2]):
            return Column(name, numeric=bool(kind[1]))
    raise InputError(
        f"{path}, line {number}: expected `@attribute NAME {{levels}}`, numeric, string or date; correct it"
    )


def _uncommented(line: str, in_words: bool) -> str:
    """For Weka any % outside quotes starts a comment, but other programs write levels like 50% bare."""
    for match in _PERCENT.finditer(line) if "%" in line else ():
        if match[1] and (not in_words or line[match.start() - 1] in " \t,}'\""):
            return line[: match.start()].rstrip()
    return line


def _rows(path: Path, lines: _Lines, columns: list[Column]) -> Iterator[grid.Row]:
    in_words = any("%" in "".join(c.declared) if c.declared else not c.numeric for c in columns)
    for number, line in lines:
        if not _SPECIAL.search(line) and len(row := line.split(",")) == len(columns):
            yield number, row, 1
            continue
        line, times = _uncommented(line, in_words), 1
        if weight := _WEIGHT.search(line):
            line = line[: weight.start()].rstrip().removesuffix(",").rstrip()
            times = _times(path, number, weight[1])
        if times:
            sparse = line.startswith("{")
            yield (
                number,
                _sparse(path, number, line, columns) if sparse else _dense(line, len(columns)),
                times,
            )


def _times(path: Path, number: int, weight: str) -> int:
    place = f"{path}, line {number}: the row's weight is {weight!r}"
    if not NUMBER.fullmatch(weight) or not 0 <= float(weight) <= MAX_ROWS:
        raise InputError(f"{place}, but a weight is a whole number from 0 to {MAX_ROWS:,}: correct it")
    if float(weight) % 1:
        raise InputError(f"{place}, but {WHY_WHOLE}: round them to whole numbers")
    return int(float(weight))


def _dense(line: str, width: int) -> list[str]:
    """Commas come first, since a bare value may hold a space. Weka also takes tabs and spaces."""
    cells = _cells(line)
    if len(cells) != width and (len(words := _WORD.findall(line)) == width or len(cells) == 1):
        cells = words
    return [_unquote(cell) for cell in cells]


def _sparse(path: Path, number: int, line: str, columns: list[Column]) -> list[str]:
    row = [column.declared[0] if column.declared else "0" for column in columns]  # what the row omits
    entries, done = line[1:-1].strip(", \t"), 0
    while (entry := _ENTRY.match(entries, done)) and int(entry[1]) < len(row):
        row[int(entry[1])], done = _unquote(entry[2]), entry.end()
    if done < len(entries) or line[-1] != "}":
        raise InputError(
            f"{path}, line {number}: expected a sparse row like {{0 a, 3 b}}, "
            f"with places from 0 to {len(row) - 1}; correct it"
        )
    return row


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in _CELL.findall(text + ",")]


def _unquote(cell: str) -> str:
    if re.fullmatch(_QUOTED, cell):
        return _ESCAPE.sub(_unescaped, cell[1:-1])
    return cell


def _unescaped(match: re.Match[str]) -> str:
    code = match[1]
    if len(code) == 1:
        return _CONTROLS.get(code, code)
    return chr(int(code[1:], 16) if code[0] == "u" else int(code, 8))
