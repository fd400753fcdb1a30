"""From a table to discrete data."""

from collections import defaultdict

import numpy as np

from bene_ooc.model.dataset import MAX_LEVELS, Dataset, equal_rows
from bene_ooc.readers.cells import doubts
from bene_ooc.readers.cells.disguises import Disguises
from bene_ooc.readers.cells.levels import code, present_labels
from bene_ooc.readers.cells.missing import Gaps, Markers
from bene_ooc.readers.cells.regimes import Regimes, places_in
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Table, tidy, too_many_levels

MISSING_LEVEL = "?"


def to_dataset(table: Table, regimes: Regimes, options: DataOptions) -> Dataset:
    markers = Markers(options.na)
    for column in table.columns:
        column.labels = [tidy(label) for label in column.labels]
    doubts.warn_of_totals(table)
    if options.missing != "category":
        gaps = Gaps(options)
        complete = gaps.complete_rows(table, (_missing_rows(column, markers) for column in table.columns))
        gaps.settle()
        table.keep(complete)
    codes, levels, edges = _code_columns(table, markers, options)
    names = tuple(column.name for column in table.columns)
    table.columns.clear()  # large tables need the room
    targets, of_row = _ranked(table, regimes)
    order, starts = equal_rows(codes if of_row is None else [*codes, of_row])
    firsts, weights = order[starts], np.add.reduceat(table.weights[order], starts)
    of_row = None if of_row is None else of_row[firsts]
    return Dataset(names, levels, codes.take(firsts, axis=1), weights, edges, targets, of_row)


def _missing_rows(column: Column, markers: Markers) -> np.ndarray:
    if column.numbers is not None:
        return np.isnan(markers.blanked(column.numbers))
    return column.holds(*(label for label in column.labels if markers.is_missing(column, label)))


def _code_columns(
    table: Table, markers: Markers, options: DataOptions
) -> tuple[np.ndarray, tuple[tuple[str, ...], ...], dict[str, list[float]]]:
    """The codes [column, row], the levels of each column, and the edges of those that were cut."""
    rows = int(table.weights.sum())
    codes = np.empty((len(table.columns), len(table.weights)), np.uint16)
    present = [present_labels(column, markers) for column in table.columns]
    levels, edges, suspects = [], {}, defaultdict(list)
    disguises = Disguises()
    for v, column in enumerate(table.columns):
        if column.numbers is None:
            disguises.add_labels(table, column, present[v])
        else:
            disguises.add_numbers(table, column, markers.blanked(column.numbers))
        coded = code(table, column, present[v], options)
        counts = np.bincount(coded.codes, minlength=len(coded.levels) + 1)
        if coded.edges:
            edges[column.name] = coded.edges
        elif not options.accept_many_levels:
            occurring = [level for level, count in zip(coded.levels, counts, strict=False) if count]
            if kind := doubts.suspicion(column, occurring, coded.values, rows):
                suspects[kind].append(column)
        if counts[-1]:
            coded.levels.append(MISSING_LEVEL * (1 + coded.levels.count(MISSING_LEVEL)))
        if len(coded.levels) > MAX_LEVELS:
            raise too_many_levels(column.name)
        codes[v], column.numbers = coded.codes, None
        levels.append(tuple(coded.levels))
    if options.weights is None:
        doubts.warn_of_counts(table, codes, present)
    doubts.refuse(table, suspects)
    disguises.warn()
    return codes, tuple(levels), edges


def _ranked(table: Table, regimes: Regimes) -> tuple[tuple[int, ...], np.ndarray | None]:
    """The targets, and each row's place among them."""
    if table.regimes is None:
        return (), None
    targets, ordered = regimes.targets(np.unique(table.regimes).tolist())
    return targets, places_in(ordered, table.regimes) if targets else None
