"""A column that names the variables that were set by hand in each row."""

import re
import warnings

import numpy as np

from bene_ooc.model.bits import mask_of
from bene_ooc.model.errors import BeneWarning, InputError, suggest
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, Table, cell_text, tidy

_NONE = ("", "NA", "NaN", "nan")  # as R and numpy write an empty cell
_WHOLE = re.compile(r"([0-9]{1,9})(\.0*)?")


class Regimes:
    """The distinct sets of targets, as masks of variables, in the order in which they were met."""

    def __init__(self, options: DataOptions) -> None:
        self._options = options
        self._places: dict[int, int] = {}
        self._told = False

    def marked(self, parts: Parts, name: str) -> Parts:
        """The parts with each row's regime in place of the column."""
        for part in parts:
            column = part.pop(name)
            if column.numbers is not None:
                values, codes = np.unique(column.numbers, return_inverse=True)
                column = Column(name, [cell_text(value) for value in values], codes)
            used = dict.fromkeys(column.labels[code] for code in np.unique(column.codes).tolist())
            places = {label: self._place(part, column, label) for label in used}
            part.regimes = np.array([places.get(label, 0) for label in column.labels], np.int32)[column.codes]
            yield part

    def targets(self, used: list[int]) -> tuple[tuple[int, ...], list[int]]:
        """These regimes' masks, ascending (none if nothing was set), and the regimes in that order."""
        masks = list(self._places) or [0]
        ordered = sorted(used, key=masks.__getitem__)
        targets = tuple(masks[regime] for regime in ordered)
        return targets if any(targets) else (), ordered

    def _place(self, part: Table, column: Column, label: str) -> int:
        words = [tidy(label)] if tidy(label) in part.header else map(tidy, label.split(";"))
        names = {self._name(part, column, label, word) for word in words}
        mask = mask_of(v for v, variable in enumerate(part.columns) if variable.name in names)
        return self._places.setdefault(mask, len(self._places))

    def _name(self, part: Table, column: Column, label: str, word: str) -> str | None:
        """Numbers count the columns of the data as given, so that leaving one out does not move them."""
        header, extra = part.header, self._options.about_rows.values()

        def message(problem: str) -> str:
            return f"{part.place(column, column.holds(label))}, but {problem}"

        name: str | None = word
        if (whole := _WHOLE.fullmatch(word)) and (number := int(whole[1])) <= len(header):
            name = header[number - 1] if number else None
            if word in header and word != name:
                raise InputError(message(f"{word} is both a column's name and a number: rename the columns"))
            if name not in extra and set(extra) & set(header[:number]) and not self._told:
                counted = f"every column counts, so {number} means {name!r}; use names if it should not"
                warnings.warn(message(counted), BeneWarning, stacklevel=1)
                self._told = True
        elif word not in header:
            if word in _NONE or word in self._options.na:
                return None
            advice = suggest(word, [name for name in header if name not in extra])
            form = f"names or column numbers from 1 to {len(header)}, with ; between, and empty or 0 for none"
            raise InputError(message(f"{word!r} is not a column (--intervention takes {form}): {advice}"))
        if name in extra:
            raise InputError(
                message(f"that is column {name!r}, which is no variable: give the target's name")
            )
        return name


def places_in(ordered: list[int], regimes: np.ndarray) -> np.ndarray:
    """For each row, the place of its regime among the ordered ones."""
    places = np.zeros(max(ordered) + 1, np.int32)
    places[ordered] = range(len(ordered))
    return places[regimes]
