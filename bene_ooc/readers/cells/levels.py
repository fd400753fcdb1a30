"""From cells to levels: numbers, letter case and bins."""

import re
import unicodedata
import warnings
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import BeneWarning, InputError, listing
from bene_ooc.readers.cells import bins
from bene_ooc.readers.cells.doubts import FEW_INTEGERS, FEW_VALUES, warn_of_row_numbers
from bene_ooc.readers.cells.missing import Markers
from bene_ooc.readers.cells.notation import Notation, is_number, not_a_number
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import NUMBER, Column, Table, too_many_levels

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass
class Coded:
    """A column as levels."""

    levels: list[str]
    codes: np.ndarray  # per row; len(levels) is a missing value
    values: np.ndarray | None = None  # of the levels, if all are numbers
    edges: list[float] | None = None  # if the levels are bins


def present_labels(column: Column, markers: Markers) -> list[str]:
    """The distinct labels that occur and are not missing."""
    seen = np.zeros(len(column.labels), bool)
    seen[column.codes] = True
    labels = {label for label, used in zip(column.labels, seen, strict=True) if used}
    return sorted(label for label in labels if not markers.is_missing(column, label))


def code(table: Table, column: Column, labels: list[str], options: DataOptions) -> Coded:
    """`labels` are the column's present labels."""
    markers = Markers(options.na)
    if (numbers := _numbers_to_cut(table, column, labels, options)) is not None:
        cut = bins.cut(column.name, numbers, table.weights, options)
        return Coded(cut.labels, cut.codes, edges=cut.edges)
    if column.numbers is not None or len(labels) > MAX_LEVELS:
        raise too_many_levels(column.name)
    values = None
    if column.declared is not None:
        if strangers := set(labels) - set(column.declared):
            raise InputError(
                f"{table.place(column, column.holds(*strangers))}, but declares only "
                f"{listing(column.declared)}: correct the value or the declaration, or name it with --na"
            )
        declared = [level for level in column.declared if not markers.is_own(level)]
        groups = _text_groups(table, column, declared, options.merge_case)
    elif labels and _are_plain_numbers(labels):
        groups, values = _number_groups(table, column, labels)
    else:
        groups = _text_groups(table, column, labels, options.merge_case)
    level_of = {label: level for level, group in enumerate(groups) for label in group}
    recode = np.array(
        [level_of.get(label, len(groups)) for label in column.labels], np.min_scalar_type(len(groups))
    )
    return Coded([group[0] for group in groups], recode[column.codes], values)


def _numbers_to_cut(
    table: Table, column: Column, labels: list[str], options: DataOptions
) -> np.ndarray | None:
    """Each row's number, if the column is to be cut into bins."""
    if not options.may_cut(column.name):
        return None
    has_numbers = column.numbers is not None or any(map(is_number, labels))  # else it was binned beforehand
    chosen = column.name in options.bins or (column.name in options.edges and has_numbers)
    few = max(options.discretize or 0, FEW_VALUES)
    if not chosen and column.numbers is None:
        count = sum(map(is_number, labels))
        if column.declared is not None or count <= few or (2 * count < len(labels) and not column.numeric):
            return None
    numbers = Notation(Markers(options.na)).read(table, column)
    values = np.unique(numbers[np.isfinite(numbers)])
    if not chosen and column.numbers is None:
        integer_codes = not column.numeric and not (values % 1).any()
        if len(values) <= max(few, FEW_INTEGERS * integer_codes):
            return None
    if np.isinf(numbers).any():
        raise InputError(f"{not_a_number(table, column, numbers)}, so that the column can be cut into bins")
    if not chosen:
        warn_of_row_numbers(table, column, numbers)
    return np.clip(numbers, -1e300, 1e300) if len(values) else None


def _are_plain_numbers(labels: list[str]) -> bool:
    """A comma is a decimal mark, unless every one could as well separate thousands."""
    if not all(NUMBER.fullmatch(label) for label in labels):
        return False
    commas = [label for label in labels if "," in label]
    return not commas or not all(_THOUSANDS.fullmatch(label) for label in commas)


def _number_groups(table: Table, column: Column, labels: list[str]) -> tuple[list[list[str]], np.ndarray]:
    spellings = defaultdict(list)
    for label in sorted(labels, key=lambda label: (len(label), label)):
        spellings[Decimal(label.replace(",", "."))].append(label)
    alike = [group for group in spellings.values() if len(group) > 1]
    pointed = [group for group in alike if any("." in label for label in group)]
    if pointed and all(_THOUSANDS.fullmatch(label.replace(".", ",")) for label in labels if "." in label):
        raise InputError(
            f"{table.place(column, column.holds(pointed[0][-1]))} beside {pointed[0][0]!r}, where a point "
            "may be a decimal mark or separate thousands: write the numbers without separators, or all with "
            "the same decimals"
        )
    if unlike := [g for g in alike if len({re.sub(r"[.,]0*$", "", label) for label in g}) > 1]:
        warnings.warn(
            f"{table.place(column, column.holds(unlike[0][-1]))} among numbers, so {listing(unlike[0])} are "
            "one level; if they are codes, put a letter before each",
            BeneWarning,
            stacklevel=1,
        )
    ascending = sorted(spellings)
    return [spellings[number] for number in ascending], np.clip([float(x) for x in ascending], -1e300, 1e300)


def _text_groups(table: Table, column: Column, labels: list[str], merge_case: bool) -> list[list[str]]:
    folded, bare = defaultdict(list), defaultdict(list)
    for label in labels:
        folded[unicodedata.normalize("NFKC", label).casefold()].append(label)
    for key, group in folded.items():
        bare[" ".join(key.strip("'\"").rstrip(".,;").split())].append(group[0])
    bare.pop("", None)
    if column.declared is None:
        advice = "correct the cells if they mean the same"
        _warn_alike(table, column, bare, "a final point, quotes or spaces", f"they stay apart, so {advice}")
    if merge_case:
        return list(folded.values())
    _warn_alike(table, column, folded, "letter case", "they stay apart unless you add --merge-case")
    return [[label] for label in labels]


def _warn_alike(table: Table, column: Column, groups: dict[str, list[str]], way: str, advice: str) -> None:
    if not (alike := [group for group in groups.values() if len(group) > 1]):
        return
    # The rarer spelling is the likelier slip. Declared levels may not occur at all.
    held = [rows for label in alike[0] if (rows := column.holds(label)).any()]
    rarest = min(held, key=lambda rows: table.weights[rows].sum(), default=None)
    start = f"column {column.name!r}" if rarest is None else f"{table.place(column, rarest)}, and"
    shown = listing(label for group in alike for label in group)
    warnings.warn(
        f"{start} has levels that differ only in {way}, {shown}; {advice}", BeneWarning, stacklevel=1
    )
