"""From cells to levels: missing values, numbers, letter case, and columns that are not categories."""

import re
import unicodedata
import warnings
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from bene_ooc.model.dataset import MAX_LEVELS, Dataset, merge_rows
from bene_ooc.model.errors import BeneWarning, InputError, listing
from bene_ooc.readers import bins
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import MISSING, NUMBER, Column, Table, tidy, too_many_levels

MISSING_LEVEL = "?"
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?|[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+,[0-9]*")
_FEW_VALUES = 6  # a numeric column with no more is left as it is
_FEW_INTEGERS = 20


@dataclass
class _Coded:
    levels: list[str]
    codes: np.ndarray  # per row; len(levels) is a missing value
    values: np.ndarray | None = None  # of the levels, if all are numbers


def to_dataset(table: Table, options: DataOptions) -> Dataset:
    for column in table.columns:
        column.labels = [tidy(label) for label in column.labels]
    _settle_missing(table, options)
    rows = int(table.weights.sum())
    columns = np.empty((len(table.columns), len(table.weights)), np.uint16)
    levels, edges, suspects = [], {}, defaultdict(list)
    for v, column in enumerate(table.columns):
        coded = _code(column, options)
        if options.discretize and _is_measurement(column, coded, options.discretize):
            assert coded.values is not None
            cut = bins.cut(
                coded.values, np.bincount(coded.codes, table.weights), options.discretize, options.binning
            )
            coded, edges[column.name] = _Coded(cut.labels, cut.bin_of[coded.codes]), cut.edges
        elif not options.accept_many_levels and (kind := _suspicion(column, coded, rows)):
            suspects[kind].append(column.name)
        if (coded.codes == len(coded.levels)).any():
            coded.levels.append(MISSING_LEVEL * (1 + coded.levels.count(MISSING_LEVEL)))
        if len(coded.levels) > MAX_LEVELS:
            raise too_many_levels(column.name)
        columns[v] = coded.codes
        levels.append(tuple(coded.levels))
        column.codes, column.numbers = np.empty(0), None  # large tables need the room
    if suspects:
        raise InputError("; ".join(_ADVICE[kind].format(listing(names)) for kind, names in suspects.items()))
    names = tuple(column.name for column in table.columns)
    return Dataset(names, tuple(levels), *merge_rows(columns, table.weights), edges)


_ACCEPT = "or keep every value as a level with --accept-many-levels"
_ADVICE = {
    "continuous": "continuous values in {}: cut them into bins with --discretize K, use --drop, " + _ACCEPT,
    "id": "nearly every row has its own value in {}, like an ID: leave that out with --drop, " + _ACCEPT,
    "mixed": "numbers mixed with text, or with thousands separators, in {}: write plain numbers so that "
    "--discretize K can cut them, use --drop, " + _ACCEPT,
}


def _is_missing(column: Column, label: str) -> bool:
    return label in MISSING and label not in (column.declared or ())


def _missing_rows(column: Column) -> np.ndarray:
    if column.numbers is not None:
        return np.isnan(column.numbers)
    return np.array([_is_missing(column, label) for label in column.labels])[column.codes]


def _settle_missing(table: Table, options: DataOptions) -> None:
    if options.missing == "category":
        return
    incomplete, names = np.zeros(len(table.weights), bool), []
    for column in table.columns:
        if (missing := _missing_rows(column)).any():
            incomplete |= missing
            names.append(column.name)
    if not names:
        return
    count, rows = int(table.weights[incomplete].sum()), int(table.weights.sum())
    where = (
        f"{count:,} of {rows:,} rows have missing values (empty, ?, NA, N/A or NaN), in {listing(names, 60)}"
    )
    if options.missing == "error":
        raise InputError(
            f"{where}: make them a level with --missing category, or leave those rows out with --missing drop"
        )
    if count == rows:
        raise InputError(
            f"{where}, so none would be left: use --missing category, or --drop the emptiest columns"
        )
    warnings.warn(f"{where}; those rows were left out", BeneWarning, stacklevel=1)
    table.weights = table.weights[~incomplete]
    for column in table.columns:
        if column.numbers is None:
            column.codes = column.codes[~incomplete]
        else:
            column.numbers = column.numbers[~incomplete]


def _code(column: Column, options: DataOptions) -> _Coded:
    if column.numbers is not None:
        values = np.unique(column.numbers[np.isfinite(column.numbers)])
        if not options.discretize or np.isinf(column.numbers).any():
            raise too_many_levels(column.name)
        return _Coded([], values.searchsorted(column.numbers), values)
    seen = np.zeros(len(column.labels), bool)
    seen[column.codes] = True
    labels = {
        label
        for label, used in zip(column.labels, seen, strict=True)
        if used and not _is_missing(column, label)
    }
    numbers = None
    if column.declared is not None:
        if strangers := sorted(labels - set(column.declared)):
            raise InputError(
                f"column {column.name!r} holds {listing(strangers, 3)}, but declares only "
                f"{listing(column.declared)}: correct the value or the declaration"
            )
        groups = _text_groups(column.name, column.declared, options.merge_case)
    elif labels and _are_numbers(labels):
        groups, numbers = _number_groups(column.name, labels)
    else:
        groups = _text_groups(column.name, sorted(labels), options.merge_case)
    level_of = {label: level for level, group in enumerate(groups) for label in group}
    recode = np.array(
        [level_of.get(label, len(groups)) for label in column.labels], np.min_scalar_type(len(groups))
    )
    return _Coded([group[0] for group in groups], recode[column.codes], numbers)


def _are_numbers(labels: set[str]) -> bool:
    """A comma is a decimal mark, unless every one could as well separate thousands."""
    if not all(NUMBER.fullmatch(label) for label in labels):
        return False
    commas = [label for label in labels if "," in label]
    return not commas or not all(_GROUPED.fullmatch(label) for label in commas)


def _number_groups(name: str, labels: set[str]) -> tuple[list[list[str]], np.ndarray]:
    spellings = defaultdict(list)
    for label in sorted(labels, key=lambda label: (len(label), label)):
        spellings[Decimal(label.replace(",", "."))].append(label)
    points = [label for label in labels if "." in label]
    merged = [label for group in spellings.values() if len(group) > 1 for label in group]
    if set(merged) & set(points) and all(_GROUPED.fullmatch(label.replace(".", ",")) for label in points):
        raise InputError(
            f"column {name!r} holds {listing(merged)}, where a point may be a decimal mark or separate "
            "thousands: write the numbers without separators, or all with the same decimals"
        )
    unlike = [g for g in spellings.values() if len({re.sub(r"[.,]0*$", "", label) for label in g}) > 1]
    if unlike:
        message = f"column {name!r} holds numbers, so {listing(unlike[0])} are one level"
        warnings.warn(f"{message}; if they are codes, put a letter before each", BeneWarning, stacklevel=1)
    ascending = sorted(spellings)
    return [spellings[number] for number in ascending], np.clip([float(x) for x in ascending], -1e300, 1e300)


def _text_groups(name: str, labels: list[str], merge_case: bool) -> list[list[str]]:
    folded = defaultdict(list)
    for label in labels:
        folded[unicodedata.normalize("NFKC", label).casefold()].append(label)
    if merge_case:
        return list(folded.values())
    if alike := [label for group in folded.values() if len(group) > 1 for label in group]:
        message = f"column {name!r} has levels that differ only in letter case, {listing(alike)}"
        warnings.warn(f"{message}; they stay apart unless you add --merge-case", BeneWarning, stacklevel=1)
    return [[label] for label in labels]


def _is_measurement(column: Column, coded: _Coded, bin_count: int) -> bool:
    if coded.values is None:
        return False
    integer_codes = not column.numeric and not (coded.values % 1).any()
    return (
        len(coded.values) > max(bin_count, _FEW_INTEGERS if integer_codes else _FEW_VALUES)
        or not coded.levels
    )


def _suspicion(column: Column, coded: _Coded, rows: int) -> str | None:
    """Why a column does not look like categories, if it does not."""
    count, values = np.count_nonzero(np.bincount(coded.codes)[: len(coded.levels)]), coded.values
    if values is not None and (column.numeric or (values % 1).any()):
        crowded = count > _FEW_INTEGERS or (
            count > _FEW_VALUES and (values % 1).any() and count > min(10, rows / 2)
        )
        return "continuous" if crowded else None
    if count <= _FEW_INTEGERS:
        return None
    # Codes for categories lie close together, or else repeat often.
    if values is not None and values[-1] - values[0] > 3 * count and count > min(2 * rows**0.5, 1000):
        return "continuous"
    if values is None and column.declared is None:
        fractions = [level for level in coded.levels if NUMBER.fullmatch(level) or _GROUPED.fullmatch(level)]
        if sum(not level.isdigit() for level in fractions) > count / 2:
            return "mixed"
    return "id" if count > 0.9 * rows else None
