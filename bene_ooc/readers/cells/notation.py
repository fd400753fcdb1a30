"""Numbers as people write them: with a decimal point or comma, and with digits in groups."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from bene_ooc.model.errors import BeneWarning, InputError
from bene_ooc.readers.cells.missing import Markers
from bene_ooc.readers.table import NUMBER, Column, Table, tidy

_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[.,'\u2019 \xa0\u2009\u202f])"
    r"(?:(?:[0-9]{3}(?P=group))*|(?:[0-9]{2},)*)[0-9]{3}"  # in threes, or as in India
    r"(?:(?!(?P=group))(?P<decimal>[.,])[0-9]*)?"
)
_DECIMAL_POINT = re.compile(r"[0-9]\.(?![0-9]{3}(?![0-9]))|(?<![0-9])0?\.[0-9]")  # not as in 1.234
_OTHER = {".": ",", ",": "."}
_TO_ASCII = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}  # a minus, and full width
_ENOUGH = 5  # distinct numbers on each side of 1,000


class _Form(NamedTuple):
    """The marks in a number. In one like 1,234 the mark may be either, so it is both."""

    group: str
    decimal: str

    @property
    def doubtful(self) -> bool:
        return self.group == self.decimal != ""


def _form(text: str) -> _Form | None:
    grouped = _GROUPED.fullmatch(text)
    if NUMBER.fullmatch(text):
        mark = "." if "." in text else "," if "," in text else ""
        return _Form(mark if grouped else "", mark)
    return _Form(grouped["group"], grouped["decimal"] or "") if grouped else None


def _signed(label: str) -> str:
    return tidy(label).translate(_TO_ASCII)


def _size(label: str) -> float:
    """Without its sign, and with any mark as a separator."""
    return abs(float(re.sub("[.,]", "", _signed(label))))


def is_number(label: str) -> bool:
    return _form(_signed(label)) is not None


class Notation:
    """Reads one column's numbers, and remembers from part to part what its points and commas mean."""

    def __init__(self, markers: Markers) -> None:
        self._markers = markers
        self._decimals: set[str] = set()
        self._groups: set[str] = set()

    def read(self, table: Table, column: Column) -> np.ndarray:
        """A number for each row. NaN stands for a missing cell, and infinity for any other that is none."""
        if column.numbers is not None:
            return self._markers.blanked(column.numbers)
        values = self._plain(column.labels)
        if values is None:
            values = self._written(table, column)
        return self._markers.blanked(values)[column.codes]

    def _plain(self, labels: list[str]) -> np.ndarray | None:
        """The quick way, for numbers whose marks need no thought."""
        joined = "\0".join(labels)
        mark = "," if "," in joined else "." if "." in joined else ""
        if "_" in joined or not joined.isascii() or mark in self._groups:
            return None
        if mark == ",":
            if mark not in self._decimals or "." in joined:
                return None
            labels = joined.replace(",", ".").split("\0")
        elif mark and mark not in self._decimals and not _DECIMAL_POINT.search(joined):
            return None
        try:
            values = np.array(labels, float)
        except ValueError:
            try:
                values = np.array(["nan" if text in self._markers.texts else text for text in labels], float)
            except ValueError:
                return None
        self._decimals |= {mark} - {""}
        return values

    def _written(self, table: Table, column: Column) -> np.ndarray:
        texts = {label: _signed(label) for label in column.labels}
        texts = {label: text for label, text in texts.items() if text not in self._markers.texts}
        forms = {label: form for label, text in texts.items() if (form := _form(text))}
        self._learn(table, column, forms)
        values = dict.fromkeys(texts, np.inf)
        for label, form in forms.items():
            digits = texts[label].replace(form.group, "") if form.group in self._groups else texts[label]
            values[label] = float(digits.replace(",", "."))
        return np.array([values.get(label, np.nan) for label in column.labels])

    def _learn(self, table: Table, column: Column, forms: dict[str, _Form]) -> None:
        """Numbers that can be read in one way only say how to read the others."""

        def place(labels: list[str]) -> str:
            return table.place(column, column.holds(*labels))

        by_form: dict[_Form, list[str]] = {}
        used = {column.labels[code] for code in np.unique(column.codes).tolist()}
        for label in [label for label in forms if label not in used]:
            del forms[label]
        for label, form in forms.items():
            by_form.setdefault(form, []).append(label)
        for form, labels in by_form.items():
            if form.doubtful:
                continue
            self._groups |= {form.group} - {""}
            self._decimals |= {form.decimal} - {""}
            if both := self._groups & self._decimals:
                raise InputError(
                    f"{place(labels)}, so {both.pop()!r} is a decimal mark in some of its numbers and "
                    "separates thousands in others: write them all in one way"
                )
        whole = [size for label in by_form.get(_Form("", ""), []) if 0 < (size := _size(label)) < 1000]
        open_marks = [mark for mark in ",." if _Form(mark, mark) in by_form]
        for mark in open_marks:
            if mark not in self._groups | self._decimals:
                labels = by_form[_Form(mark, mark)]
                self._settle(mark, labels, whole if len(open_marks) == 1 else [], place(labels))

    def _settle(self, mark: str, labels: list[str], whole: list[float], place: str) -> None:
        """For a mark that always has three digits after it. `whole` has the numbers with none."""
        # No format with decimals writes both 950 and 1,200: it would be 950,000 or 1,2.
        padded = whole and any(_signed(label).endswith("0") for label in labels)
        # Nor do many numbers have three decimals or none, and lie close together if read as thousands.
        joined = min(len(whole), len(labels)) >= _ENOUGH and min(map(_size, labels)) < 10 * max(whole)
        doubt = f"{place}, where {mark!r} may be a decimal mark or separate thousands"
        if self._groups:
            self._decimals.add(mark)
        elif _OTHER[mark] in self._decimals or (mark == "," and (padded or joined)):
            self._groups.add(mark)
        elif mark == ",":
            raise InputError(f"{doubt}: write the numbers without separators, or with a decimal point")
        else:
            (self._groups if joined else self._decimals).add(mark)
            if whole:
                guess = (
                    "separator, so give all numbers the same decimals"
                    if joined
                    else "decimal mark, so remove it"
                )
                warnings.warn(f"{doubt}; it is read as a {guess} if it is none", BeneWarning, stacklevel=1)


def not_a_number(table: Table, column: Column, values: np.ndarray) -> str:
    """The message about a stray cell in a column of numbers."""
    return (
        f"{table.place(column, np.isinf(values))}, which is not a finite number: "
        "if it stands for a missing value, name it with --na, or else correct it"
    )
