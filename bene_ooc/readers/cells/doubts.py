"""Columns that may be no categories or no variables, and rows that may be no observations."""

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
    "units": "numbers with a unit in {}: save them without it, and cut them with --discretize K; or else "
    "use --drop, " + _ACCEPT,
}
_UNIT = re.compile(r"[%$\u00a3\u00a5\u20ac\u20b9]|(?<=[0-9]) [A-Za-z\u00b0\u00b5/]{1,5}$")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]+(\.0*)?")
_COUNT_NAME = re.compile(
    r"(freq(uency|uencies)?|counts?|n|nn|num|number|cases|size|total|w|wt|wgt|weights?|_freq_?)",
    re.IGNORECASE,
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
        if sum(is_number(_UNIT.sub("", level)) for level in levels) - len(numbers) > count / 2:
            return "units"
    return "id" if count > 0.9 * rows else None


def refuse(table: Table, suspects: dict[str, list[Column]]) -> None:
    """`suspects` has the columns under each suspicion."""
    problems = []
    for kind, columns in suspects.items():
        first = columns[0]
        odd = [label for label in first.labels if kind != "mixed" or (label and not is_number(label))]
        advice = _ADVICE[kind].format(listing(column.name for column in columns))
        problems.append(f"{table.place(first, first.holds(*odd))}; {advice}")
    if problems and table.doubtful_header:
        problems.append(
            f"line {table.doubtful_header} may be data and no header: if so, add --no-header first, or its "
            "row is lost; the columns are then V1, V2 and so on"
        )
    if problems:
        raise InputError("\n".join(problems))


def warn_of_totals(table: Table) -> None:
    last = int(table.lines.argmax())
    for column in table.columns if table.raw else ():
        cell = column.cell(last)
        if _TOTAL.fullmatch(cell) and (rows := column.holds(cell)).sum() == 1:
            message = f"{table.place(column, rows)}; if this line sums up the others, remove it"
            warnings.warn(message, BeneWarning, stacklevel=1)
            return


def warn_of_row_numbers(table: Table, column: Column, numbers: np.ndarray) -> None:
    """As numbers or in bins, an ID no longer shows itself by its many levels."""
    count = len(numbers)
    if (
        count > FEW_INTEGERS
        and np.ptp(numbers) == count - 1
        and (np.diff(numbers[table.lines.argsort()]) == 1).all()
    ):
        warnings.warn(
            f"{table.source}column {column.name!r} counts the rows; if it is an ID, leave it out with --drop",
            BeneWarning,
            stacklevel=1,
        )


def warn_of_counts(table: Table, codes: np.ndarray, labels: list[list[str]]) -> None:
    """In a table of counts, no two rows agree on all other columns. `labels` has a list for each column."""
    rows = codes.shape[1]
    if rows < 3 or len(codes) < 2 or table.weights.max() > 1:
        return
    for v, column in enumerate(table.columns):
        if column.declared is not None or not labels[v] or not all(map(_WHOLE.fullmatch, labels[v])):
            continue
        named = _COUNT_NAME.fullmatch(column.name)
        if not named and (v != len(codes) - 1 or np.count_nonzero(np.bincount(codes[v])) < max(4, rows / 2)):
            continue
        others = np.delete(codes, v, axis=0)
        cells = np.prod(others.max(axis=1) + 1.0)
        # Distinct rows are no sign where the cells far outnumber them, unless the name leaves little doubt.
        plain = column.name.lower().strip("_").startswith(("freq", "count"))
        if (cells <= 2 * rows or (named and (plain or cells <= rows**2 / 4))) and _all_differ(others):
            warnings.warn(
                f"{table.source}column {column.name!r} looks like a count, "
                f"since no two rows agree on all the others; if it is one, add --weights {column.name!r}",
                BeneWarning,
                stacklevel=1,
            )


def _all_differ(codes: np.ndarray) -> bool:
    return len(equal_rows(codes)[1]) == codes.shape[1]
