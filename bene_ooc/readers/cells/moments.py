"""From cells to the means and scatter matrices of continuous data, a part at a time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from bene_ooc.model.dataset import MAX_ROWS
from bene_ooc.model.errors import InputError, RefusedError, listing
from bene_ooc.model.measurements import Measurements, Moments, Rows, add_rows
from bene_ooc.readers.cells.disguises import Disguises
from bene_ooc.readers.cells.doubts import warn_of_row_numbers
from bene_ooc.readers.cells.missing import Gaps, Markers
from bene_ooc.readers.cells.notation import Notation, not_a_number
from bene_ooc.readers.cells.regimes import Regimes, places_in
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Parts, Table, check_memory

_LARGEST, _SMALLEST = 1e140, 1e-140  # spreads whose squares, summed, are ordinary floating-point numbers


def to_measurements(parts: Parts, regimes: Regimes, options: DataOptions) -> Measurements:
    markers, gaps = Markers(options.na), Gaps(options)
    notations: dict[str, Notation] = defaultdict(lambda: Notation(markers))
    moments: dict[int, Moments] = {}
    kept: list[Rows] = []
    disguises, count = Disguises(), 0
    for number, part in enumerate(parts):
        values = np.array([notations[column.name].read(part, column) for column in part.columns])
        _refuse_text(part, values)
        for column, numbers in zip(part.columns, values, strict=True):
            disguises.add_numbers(part, column, numbers)
            if not number:
                warn_of_row_numbers(part, column, numbers)
        complete = gaps.complete_rows(part, np.isnan(values))
        of_row = np.zeros(len(complete), np.int32) if part.regimes is None else part.regimes
        rows = Rows(values.compress(complete, axis=1), part.weights[complete], of_row[complete])
        kept += [rows] * options.keep_rows
        count, kinds = count + len(complete), len(moments.keys() | np.unique(rows.regimes).tolist())
        held = sum(array.nbytes for piece in kept for array in piece) + kinds * 8 * len(values) ** 2
        check_memory(count, 2 * held, options.memory)  # joining them makes a copy
        with np.errstate(all="ignore"):  # `_check_range` tells of it
            add_rows(moments, rows)
    gaps.settle()
    disguises.warn()
    names = tuple(notations)
    targets, order = regimes.targets(list(moments))
    ordered = [moments[regime] for regime in order]
    _check_range(names, ordered)
    found = Measurements.of(names, ordered, targets)
    if not kept:
        return found
    values, weights, of_row = (np.concatenate(pieces, axis=-1) for pieces in zip(*kept, strict=True))
    return replace(found, kept=Rows(values, weights, places_in(order, of_row)))


def _refuse_text(part: Table, values: np.ndarray) -> None:
    """A column that is mostly text holds categories; in any other, text is a slip."""
    texts, numbers = np.isinf(values).sum(axis=1), np.isfinite(values).sum(axis=1)
    labelled = [
        v for v, column in enumerate(part.columns) if column.declared is not None or texts[v] > numbers[v]
    ]
    if labelled:
        first, names = labelled[0], listing((part.columns[v].name for v in labelled), 60)
        shown = np.isinf(values[first]) if texts[first] else np.ones(len(part.weights), bool)
        way_out = "use a discrete score such as --score bdeu"
        if len(labelled) < len(part.columns):
            way_out = f"leave those out with --drop, or {way_out} and cut the numbers with --discretize K"
        raise InputError(
            f"{part.place(part.columns[first], shown)}; a score for continuous data takes only numbers, "
            f"and there are categories in {names}: {way_out}"
        )
    for v in np.flatnonzero(texts):
        raise InputError(not_a_number(part, part.columns[v], values[v]))


def _check_range(names: tuple[str, ...], moments: list[Moments]) -> None:
    if sum(each.count for each in moments) > MAX_ROWS:
        raise RefusedError(f"the limit is {MAX_ROWS:,} rows: use a sample of the data")
    with np.errstate(all="ignore"):
        reach = np.max([each.reach + abs(each.origin - moments[0].origin) for each in moments], axis=0)
    if extreme := [name for name, r in zip(names, reach, strict=True) if r and not _SMALLEST < r < _LARGEST]:
        raise InputError(
            f"the values of {listing(extreme)} differ by more than {_LARGEST:g} or less than {_SMALLEST:g}, "
            "so their variance cannot be computed: rescale them, or name a missing value with --na"
        )
