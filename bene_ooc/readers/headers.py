"""What the first rows of a grid are: a title, the names, an index column, or a row of arities."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import BeneWarning, InputError
from bene_ooc.readers.cells.missing import Markers
from bene_ooc.readers.cells.notation import is_number
from bene_ooc.readers.table import NUMBER, Column, tidy

_MOST_TITLE_ROWS = 20
_FEWEST_CODED_ROWS = 8  # fewer lie below their first row too often by chance
_INDEX_NAME = re.compile(r"|Unnamed: 0|__index_level_0__")
_DIGITS = re.compile(r"\d+")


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


def _with_cells_below(first: list[str], rows: list[list[str]]) -> list[tuple[str, list[str]]]:
    columns = zip(*(row for row in rows if len(row) == len(first) and row != first), strict=True)
    tidied = cache(tidy)
    return [(tidy(cell), list(map(tidied, below))) for cell, below in zip(first, columns, strict=False)]


def _is_data(first: list[str], rows: list[list[str]]) -> bool:
    """Whether a row looks like those below it, and not like their names."""
    cells = _with_cells_below(first, rows)
    return bool(cells) and all(cell in below or NUMBER.fullmatch(cell) for cell, below in cells)


def _resemblance(header: list[str], rows: list[list[str]]) -> tuple[int, int]:
    """How many names look like the cells below them, and how many do not. Over IDs one often cannot tell."""
    cells = [(name, below) for name, below in _with_cells_below(header, rows) if name]
    whole = [int(name) for name, _ in cells if name.isdecimal() and len(name) < 10]
    numbered = all(b == a + 1 for a, b in pairwise(whole)) and len(whole) > 1
    numbered |= all(1900 <= year <= 2100 for year in whole)
    like, unlike, numeric = 0, 0, cache(is_number)
    for name, below in cells:
        numbers = 2 * sum(map(numeric, below)) > len(below)
        ids = not numbers and len(set(below)) == len(below) > 2
        same_form = ids and _DIGITS.sub("0", name) in {_DIGITS.sub("0", cell) for cell in below}
        if (name in below or same_form or (numbers and is_number(name))) and not (
            numbered and name.isdecimal()
        ):
            like += 1
        elif not ids:
            unlike += 1
    return like, unlike


def check_names(path: Path, line: int, header: list[str], below: list[list[str]]) -> bool:
    """Refuse or question a header that looks like data. Tells whether any doubt is left."""
    names, problem = [tidy(cell) for cell in header], f"{path}, line {line}: the names look like data"
    like, unlike = _resemblance(header, below)
    if len(names) > 1 and _is_data(header, below):
        if not all(name.isdigit() for name in names if name):
            raise InputError(f"{problem}: add --no-header, or put a line of names above it")
        likely = names not in ([str(i + first) for i in range(len(names))] for first in (0, 1))
    else:
        likely = len(names) > 1 and like > unlike
    if likely:
        warnings.warn(f"{problem}; if they are, add --no-header", BeneWarning, stacklevel=1)
    return likely or like > 0


def warn_of_second_header(path: Path, line: int, below: list[list[str]]) -> None:
    rest = [set(column) for column in zip(*below[1:], strict=False)]
    if len(rest) > 1 and all(
        cell not in seen and 5 * len(seen) < len(below) for cell, seen in zip(below[0], rest, strict=False)
    ):
        warnings.warn(
            f"{path}: the row under line {line} is like no other, but is read as an observation; "
            f"remove it if it is none or, if line {line} is a title, remove that",
            BeneWarning,
            stacklevel=1,
        )


def named_columns(path: Path, line: int, header: list[str], below: list[list[str]]) -> list[Column | None]:
    """None is an index, or a column with neither a name nor values."""
    names = [tidy(cell) for cell in header]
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


def declare_arities(
    path: Path, line: int, rows: list[list[str]], columns: list[Column | None], na: Sequence[str]
) -> bool:
    """If the first row, on that line, has the number of codes from 0 in each column, declare those codes."""
    named, missing = [(i, column) for i, column in enumerate(columns) if column], Markers(na).texts
    if len(named) < 2 or len(rows) < 4:
        return False
    arities, tight, from_zero = [], 0, 0
    for i, _ in named:
        first, *rest = (tidy("".join(row[i : i + 1])) for row in rows)
        cells = set(rest) - missing
        if not all(cell.isdecimal() and len(cell) < 6 for cell in (first, *cells)):
            return False
        arity, codes = int(first), set(map(int, cells))
        if not max(codes, default=0) < arity <= MAX_LEVELS:
            return False
        arities.append(arity)
        tight, from_zero = tight + (arity - 1 in codes and arity > 1), from_zero + (0 in codes)
    if 2 * from_zero < len(named) or not tight:
        return False
    certain = 2 * tight >= len(named) and len(rows) > max(_FEWEST_CODED_ROWS, 2 * min(arities))
    if certain:
        for (_, column), arity in zip(named, arities, strict=True):
            column.declared = [str(code) for code in range(arity)]
        advice = "so it is read as their arities; if it is an observation, move it below another"
    else:
        advice = "but is read as an observation; if it holds their arities, remove it"
    message = f"{path}, line {line}: this row lies above the codes of all columns, {advice}"
    warnings.warn(message, BeneWarning, stacklevel=1)
    return certain
