"""Which cells are missing, and what becomes of their rows."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from bene_ooc.model.errors import BeneWarning, InputError, listing
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import NUMBER, Column, Table

_SPREADSHEET_ERRORS = (
    "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! #BUSY! "
    "#UNKNOWN! #GETTING_DATA #ERROR! "
    # The same in German, French, Spanish, Italian, Portuguese and Dutch.
    "#NV #WERT! #BEZUG! #ZAHL! #VALEUR! #NOM? #NOMBRE! #NUL! #N/D #¡DIV/0! #¡VALOR! #¡REF! #¿NOMBRE? #¡NUM! "
    "#¡NULO! #VALORE! #RIF! #NOME? #VALOR! #NÚM! #NULO! #N/B #DEEL/0! #DELING.DOOR.0! #WAARDE! #VERW! "
    "#NAAM? #GETAL!"
)
MISSING = frozenset(
    {"", "?", "NA", "N/A", "n/a", "<NA>", "#NA", "NaN", "nan", "NAN", "-nan", "-NaN", "\\N"}
    | set(_SPREADSHEET_ERRORS.split())
    | {f"Err:{code}" for code in range(501, 541)}  # LibreOffice
)


class Markers:
    """The spellings of a missing cell. The user's own also overrule a declared level."""

    def __init__(self, own: Sequence[str]) -> None:
        self.own = frozenset(own)
        self.texts = MISSING | self.own
        self.numbers = [float(text.replace(",", ".")) for text in own if NUMBER.fullmatch(text)]

    def is_own(self, label: str) -> bool:
        if label in self.own:
            return True
        return bool(
            self.numbers and NUMBER.fullmatch(label) and float(label.replace(",", ".")) in self.numbers
        )

    def is_missing(self, column: Column, label: str) -> bool:
        return (label in MISSING and label not in (column.declared or ())) or self.is_own(label)

    def blanked(self, numbers: np.ndarray) -> np.ndarray:
        return np.where(np.isin(numbers, self.numbers), np.nan, numbers) if self.numbers else numbers


class Gaps:
    """The rows with missing cells, counted over the parts of a table."""

    def __init__(self, options: DataOptions) -> None:
        self._options = options
        self._names: dict[str, None] = {}
        self._first = ""
        self._incomplete = self._rows = 0

    def complete_rows(self, table: Table, missing: Iterable[np.ndarray]) -> np.ndarray:
        """`missing` marks the rows of each column."""
        incomplete = np.zeros(len(table.weights), bool)
        holed = [(column, rows) for column, rows in zip(table.columns, missing, strict=True) if rows.any()]
        for column, rows in holed:
            incomplete |= rows
            self._names[column.name] = None
        if holed and not self._first:
            self._first = table.place(*min(holed, key=lambda pair: table.lines[pair[1]].min()))
        self._incomplete += int(table.weights[incomplete].sum())
        self._rows += int(table.weights.sum())
        return ~incomplete

    def settle(self) -> None:
        """Refuse the data, or say that those rows were left out."""
        if not self._incomplete:
            return
        found = (
            f"{self._first}, and {self._incomplete:,} of {self._rows:,} rows have missing values, "
            f"in {listing(self._names, 60)}"
        )
        as_level = "" if self._options.continuous else "make them a level with --missing category, or "
        if self._options.missing == "category":
            found += "; a score for continuous data cannot make them a level"
        if self._incomplete == self._rows:
            raise InputError(
                f"{found}, so --missing drop would leave none: {as_level}--drop the emptiest columns"
            )
        if self._options.missing != "drop":
            raise InputError(f"{found}: {as_level}leave those rows out with --missing drop")
        warnings.warn(f"{found}; those rows were left out", BeneWarning, stacklevel=1)
