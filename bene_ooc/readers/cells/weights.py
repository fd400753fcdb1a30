"""A column that says how many times each row counts."""

import warnings

import numpy as np

from bene_ooc.model.dataset import MAX_ROWS
from bene_ooc.model.errors import BeneWarning, InputError, RefusedError
from bene_ooc.readers.cells.missing import Markers
from bene_ooc.readers.cells.notation import Notation
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Parts

WHY_WHOLE = (
    "a weight says how many times its row was observed, and the scores are defined on counts; "
    "with fractions, such as survey weights, the network would depend on their arbitrary scale"
)


def weighted(parts: Parts, name: str, options: DataOptions) -> Parts:
    """The parts as if each row were repeated. A row of weight 0 leaves no trace."""
    notation, rows, told = Notation(Markers(options.na)), 0.0, False
    for part in parts:
        column = part.pop(name)
        times = notation.read(part, column)
        if options.missing == "drop" and (unknown := np.isnan(times)).any():
            if not told:
                message = f"{part.place(column, unknown)}; rows without a weight were left out"
                warnings.warn(message, BeneWarning, stacklevel=1)
            times, told = np.where(unknown, 0, times), True
        if (bad := ~np.isfinite(times) | (times < 0)).any():
            raise InputError(
                f"{part.place(column, bad)}, but a weight is a whole number, 0 or more: correct it"
            )
        if (bad := times % 1 > 0).any():
            raise InputError(f"{part.place(column, bad)}, but {WHY_WHOLE}: round them to whole numbers")
        rows += (np.minimum(times, MAX_ROWS + 1) * part.weights).sum()
        if rows > MAX_ROWS:
            raise RefusedError(
                f"the weights in {name!r} add up to more than {MAX_ROWS:,} rows, which is the limit: "
                "check that this column holds counts"
            )
        part.weights = part.weights * times.astype(np.int64)
        part.keep(part.weights > 0)
        if len(part.weights):
            yield part
    if not rows:
        raise InputError(f"no row has a weight above 0 in {name!r}: check that this column holds counts")
