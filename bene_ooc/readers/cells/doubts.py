"""Columns that do not look like categories, and levels that may be something else."""

import re
import warnings

import numpy as np

from bene_ooc.model.dataset import equal_rows
from bene_ooc.model.errors import BeneWarning, InputError, listing
from bene_ooc.readers.cells.notation import is_number
from bene_ooc.readers.table import Column, Table

FEW_VALUES = 6  # a numeric column with no more is left as it is
FEW_INTEGERS = 20

_ACCEPT = "or keep every value as a level with --accept-many-levels"
_ADVICE = {
    "continuous": "continuous values in {}: cut them into bins with --discretize K or, if all columns hold "
    "numbers, take them as they are with --score bic-g; or else use --drop, " + _ACCEPT,
    "id": "nearly every row has its own value in {}, like an ID: leave that out with --drop, " + _ACCEPT,
    "mixed": "numbers mixed with text in {}: name the text with --na if it stands for a missing value, and "
    "cut the numbers with --discretize K; or else use --drop, " + _ACCEPT,
}
_MARKER = re.compile(
    r"[*._?\u2013\u2014-]{1,3}|\.[a-z]|null|\(null\)|nil|nan|nat|n\.?/?a\.?|n/d|n\.d\.|missing|\(missing\)|<na>"
    r"|\(blank\)|undefined|-9{2,}([.,]0*)?|#+|#\S+[!?]",
    re.IGNORECASE,
)
_NOT_A_NUMBER = re.compile(r"none|unknown|9{3,}([.,]0*)?", re.IGNORECASE)  # a marker only among numbers
_COUNT_NAME = re.compile(
    r"(freq(uency|uencies)?|counts?|n|num|number|cases|total|w|wt|wgt|weights?|_freq_)", re.IGNORECASE
)


def suspicion(column: Column, levels: list[str], values: np.ndarray | None, rows: int) -> str | None:
    """Why a column does not look like categories, if it does not. `levels` are those that occur."""
    count = len(levels)
    if values is not None and (column.numeric or (values % 1).any()):
        crowded = count > FEW_INTEGERS or (
            count > FEW_VALUES and (values % 1).any() and count > min(10, rows / 2)
        )
        return "continuous" if crowded else None
    if count <= FEW_INTEGERS:
        return None
    # Codes for categories lie close together, or else repeat often.
    if values is not None and values[-1] - values[0] > 3 * count and count > min(2 * rows**0.5, 1000):
        return "continuous"
    if values is None and column.declared is None:
        numbers = [level for level in levels if is_number(level)]
        if sum(not level.isdigit() for level in numbers) > count / 2 or len(numbers) > max(
            count - 3, 2 * rows**0.5
        ):
            return "continuous" if len(numbers) == count else "mixed"
    return "id" if count > 0.9 * rows else None


def refuse(table: Table, suspects: dict[str, list[Column]]) -> None:
    """`suspects` has the columns under each suspicion."""
    problems = []
    for kind, columns in suspects.items():
        first = columns[0]
        odd = [label for label in first.labels if kind != "mixed" or (label and not is_number(label))]
        advice = _ADVICE[kind].format(listing(column.name for column in columns))
        problems.append(f"{table.place(first, first.holds(*odd))}; {advice}")
    if problems:
        raise InputError("\n".join(problems))


def warn_of_markers(table: Table, levels: list[list[str]]) -> None:
    """One warning for each spelling that may mean a missing value. `levels` has a list for each column."""
    found: dict[str, list[Column]] = {}
    for column, labels in zip(table.columns, levels, strict=True):
        for marker in _markers(labels) if column.declared is None else ():
            found.setdefault(marker, []).append(column)
    for marker, (first, *others) in found.items():
        also = f" (also in {listing(column.name for column in others)})" if others else ""
        warnings.warn(
            f"{table.place(first, first.holds(marker))}{also}, which is read as a value like any other; "
            f"if it means that the value is missing, add --na={marker!r}",
            BeneWarning,
            stacklevel=1,
        )


def _markers(labels: list[str]) -> list[str]:
    marked = [label for label in labels if _MARKER.fullmatch(label)]
    if "+" in labels or "**" in labels:  # signs and stars are then a scale
        marked = [label for label in marked if label.strip("-*")]
    doubted = [label for label in labels if _NOT_A_NUMBER.fullmatch(label)]
    if not marked and not doubted:
        return []
    rest = [label for label in labels if label not in marked and label not in doubted]
    if len(rest) > 1 and all(map(is_number, rest)):
        marked += doubted
    # -999 stands out only if no other number is as long.
    longest = max((len(_whole_part(label)) for label in rest if is_number(label)), default=0)
    negative = any(label.startswith("-") for label in rest)
    return [
        label
        for label in marked
        if not is_number(label) or len(_whole_part(label)) > longest or (label[0] == "-" and not negative)
    ]


def _whole_part(number: str) -> str:
    return re.split("[.,]", number.lstrip("+-"))[0]


def warn_of_counts(table: Table, codes: np.ndarray, whole: list[int]) -> None:
    """In a table of counts, no two rows agree on all other columns. `whole` lists those of integers."""
    rows = codes.shape[1]
    if rows < 3 or len(codes) < 2 or table.weights.max() > 1:
        return
    for v in whole:
        column = table.columns[v]
        named = _COUNT_NAME.fullmatch(column.name)
        if not named and (v != len(codes) - 1 or len(np.unique(codes[v])) < max(4, rows / 2)):
            continue
        others = np.delete(codes, v, axis=0)
        cells = np.prod(others.max(axis=1) + 1.0)
        # Distinct rows are no sign where the cells far outnumber them, unless the name leaves little doubt.
        plain = column.name.lower().strip("_").startswith(("freq", "count"))
        if (cells <= 2 * rows or (named and (plain or cells <= rows**2 / 4))) and _all_differ(others):
            warnings.warn(
                f"{f'{table.path}: ' if table.path else ''}column {column.name!r} looks like a count, "
                f"since no two rows agree on all the others; if it is one, add --weights {column.name!r}",
                BeneWarning,
                stacklevel=1,
            )


def _all_differ(codes: np.ndarray) -> bool:
    return len(equal_rows(codes)[1]) == codes.shape[1]
