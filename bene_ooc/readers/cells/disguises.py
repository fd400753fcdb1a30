"""Warnings about values that may stand for a missing cell."""

import re
import warnings

import numpy as np

from bene_ooc.model.errors import BeneWarning, listing
from bene_ooc.readers.cells.notation import is_number
from bene_ooc.readers.table import Column, Table, cell_text

_MARKER = re.compile(
    r"[*._?~\u2013\u2014-]{1,3}|\.[a-z]|null|\(null\)|nil|nan|nat|n\.?/?a\.?|n/d|n\.d\.|k\.\s?a\.|missing"
    r"|\(missing\)|<na>|\(blank\)|undefined|-9{2,}([.,]0*)?|#+|#\S+[!?]",
    re.IGNORECASE,
)
_NOT_A_NUMBER = re.compile(r"none|unknown|9{3,}([.,]0*)?", re.IGNORECASE)  # a marker only among numbers
_NINES = [-99.0, *(sign * (10.0**digits - 1) for digits in range(3, 10) for sign in (1, -1))]


class Disguises:
    """The suspect values of each column, collected over the parts of a table."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, str]] = {}  # by column and value
        self._ranges: dict[str, tuple[float, float]] = {}

    def add_labels(self, table: Table, column: Column, labels: list[str]) -> None:
        """`labels` are all that occur in the column."""
        if column.declared is None and (found := _markers(labels)):
            self._places[column.name] = {label: table.place(column, column.holds(label)) for label in found}

    def add_numbers(self, table: Table, column: Column, numbers: np.ndarray) -> None:
        nines = np.isin(numbers, _NINES)
        for value in np.unique(numbers[nines]):
            places = self._places.setdefault(column.name, {})
            places.setdefault(cell_text(value), table.place(column, numbers == value))
        rest = numbers[~nines & np.isfinite(numbers)]
        low, high = self._ranges.get(column.name, (np.inf, -np.inf))
        self._ranges[column.name] = rest.min(initial=low), rest.max(initial=high)

    def warn(self) -> None:
        """Once for each spelling."""
        found: dict[str, list[str]] = {}
        for name, places in self._places.items():
            ends = [f"{end:.1f}" for end in self._ranges.get(name, ())]
            for marker in _markers([*places, *ends]) if ends else places:
                if marker in places:
                    found.setdefault(marker, []).append(name)
        for marker, (first, *others) in found.items():
            also = f" (also in {listing(others)})" if others else ""
            warnings.warn(
                f"{self._places[first][marker]}{also}, which is read as a value like any other; "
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
