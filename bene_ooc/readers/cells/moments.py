"""From cells to the means and scatter matrices of continuous data, a part at a time."""

from collections import defaultdict

import numpy as np

from bene_ooc.model.dataset import MAX_ROWS
from bene_ooc.model.errors import InputError, RefusedError, listing
from bene_ooc.model.measurements import Measurements
from bene_ooc.readers.cells.missing import Gaps, Markers
from bene_ooc.readers.cells.notation import Notation, not_a_number
from bene_ooc.readers.cells.regimes import Regimes
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Parts, Table

_LARGEST, _SMALLEST = 1e140, 1e-140  # spreads whose squares, summed, are ordinary floating-point numbers


class _Moments:
    """Of one regime. Its first row is the origin: a large mean costs no digits and a constant gives 0."""

    def __init__(self, origin: np.ndarray) -> None:
        self.origin, self.count = origin, 0
        self.mean, self.reach = np.zeros(len(origin)), np.zeros(len(origin))
        self.lower = np.zeros((len(origin), len(origin)))

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        """The pairwise update of Chan, Golub and LeVeque (1983). `values` is [column, row]."""
        values = values - self.origin[:, None]
        self.reach = np.maximum(self.reach, np.abs(values).max(axis=1))
        count = int(weights.sum())
        mean = (values * weights).sum(axis=1) / count
        values -= mean[:, None]
        # Not a matrix product: its rounding depends on the machine's BLAS, and so would the data's digest.
        for v, deviations in enumerate(values):
            self.lower[v, : v + 1] += np.einsum("ur,r->u", values[: v + 1], deviations * weights)
        step, total = mean - self.mean, self.count + count
        self.lower += np.tril(np.outer(step, step)) * (self.count * count / total)
        self.mean += step * (count / total)
        self.count = total


def to_measurements(parts: Parts, regimes: Regimes, options: DataOptions) -> Measurements:
    markers, gaps = Markers(options.na), Gaps(options)
    notations: dict[str, Notation] = defaultdict(lambda: Notation(markers))
    moments: dict[int, _Moments] = {}
    for part in parts:
        values = np.array([notations[column.name].read(part, column) for column in part.columns])
        _refuse_text(part, values)
        complete = gaps.complete_rows(part, np.isnan(values))
        of_row = np.zeros(len(complete), int) if part.regimes is None else part.regimes
        for regime in np.unique(of_row[complete]).tolist():
            rows = complete & (of_row == regime)
            chosen = values.compress(rows, axis=1)
            if regime not in moments:
                moments[regime] = _Moments(chosen[:, 0].copy())
            with np.errstate(all="ignore"):  # `_check_range` tells of it
                moments[regime].add(chosen, part.weights[rows])
    gaps.settle()
    names = tuple(notations)
    targets, order = regimes.targets(list(moments))
    ordered = [moments[regime] for regime in order]
    _check_range(names, ordered)
    return Measurements(
        names,
        np.array([each.count for each in ordered], np.int64),
        np.array([each.origin + each.mean for each in ordered]),
        np.array([each.lower + np.tril(each.lower, -1).T for each in ordered]),
        targets,
    )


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


def _check_range(names: tuple[str, ...], moments: list[_Moments]) -> None:
    if sum(each.count for each in moments) > MAX_ROWS:
        raise RefusedError(f"the limit is {MAX_ROWS:,} rows: use a sample of the data")
    with np.errstate(all="ignore"):
        reach = np.max([each.reach + abs(each.origin - moments[0].origin) for each in moments], axis=0)
    if extreme := [name for name, r in zip(names, reach, strict=True) if r and not _SMALLEST < r < _LARGEST]:
        raise InputError(
            f"the values of {listing(extreme)} differ by more than {_LARGEST:g} or less than {_SMALLEST:g}, "
            "so their variance cannot be computed: rescale them, or name a missing value with --na"
        )
