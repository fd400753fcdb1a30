"""F of one set from its counts, rounded exactly as the tiles round it."""

from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse.tallies import SHORT_COUNTS, Rows, Tallies, lane_column
from bene_ooc.jit.compiler import as_int, helper, kernel, larger, routine
from bene_ooc.scores.discrete.coded import Coded
from bene_ooc.scores.discrete.formula import SHARED_PRIOR, Formula
from bene_ooc.scores.discrete.terms import cell_term, cell_unit, set_term

_SLOTS = 1 << 16
_SET_TERM = -1  # in place of a count
HELD_BYTES = 24 * _SLOTS + 8 * SHORT_COUNTS


class Terms(NamedTuple):
    """Rounded terms, in a direct-mapped cache."""

    formula: Formula  # of table 0
    variants: np.ndarray  # [table, (parameter, unit)]
    grids: tuple[float, float]  # of F, and of the cell terms
    by_count: np.ndarray  # all cell terms of table 0, if they are few and do not depend on q
    cache: np.ndarray  # [slot, (count and table, ln q in steps, term)]


def new_terms(coded: Coded) -> Terms:
    formulas, rows = coded.formulas, coded.data.rows
    listed = rows < SHORT_COUNTS and formulas[0].cell_term != SHARED_PRIOR
    variants = np.array([(formula.parameter, formula.unit) for formula in formulas], float)
    by_count, cache = np.zeros((rows + 1) * listed, np.int64), np.full((_SLOTS, 3), -1)
    first = formulas[0]._replace(parameter=float(formulas[0].parameter))
    terms = Terms(first, variants, (coded.grid, coded.fine_grid), by_count, cache)
    _list_terms(terms)
    return terms


@helper
def _formula(terms: Terms, table: int) -> Formula:
    first = terms.formula
    return Formula(
        first.cell_term, first.set_term, terms.variants[table, 0], terms.variants[table, 1], first.rows
    )


@routine
def _compute(terms: Terms, table: int, log_q: float, count: int) -> int:
    if count == _SET_TERM:
        return int(np.rint(larger(set_term(_formula(terms, table), log_q) / terms.grids[0], -9e18)))
    return int(np.rint(cell_term(_formula(terms, table), log_q, count) / terms.grids[1]))


@kernel
def _list_terms(terms: Terms) -> None:
    for count in range(len(terms.by_count)):
        terms.by_count[count] = _compute(terms, as_int(0), 0.0, count)


@helper
def _cached(terms: Terms, table: int, log_q: float, count: int) -> int:
    steps, key = int(log_q * 2.0**42), count << 8 | table
    entry = terms.cache[np.uint64(count + 1021 * table + (steps >> 20) & _SLOTS - 1)]
    if entry[0] != key or entry[1] != steps:
        entry[0], entry[1], entry[2] = key, steps, _compute(terms, as_int(table), log_q, as_int(count))
    return entry[2]


@helper
def cell_sums(terms: Terms, table: int, log_q: float, counts: np.ndarray) -> tuple[int, int]:
    """The number of occupied cells, and the sum of their terms on the fine grid."""
    occupied = total = 0
    if table == 0 and len(terms.by_count):
        for i in range(len(counts)):
            occupied += counts[i] > 0
            total += terms.by_count[counts[i]]
        return occupied, total
    log_q = log_q if terms.formula.cell_term == SHARED_PRIOR else 0.0
    for i in range(len(counts)):
        occupied += counts[i] > 0
        total += _cached(terms, table, log_q, as_int(counts[i]))
    return occupied, total


@helper
def family_sums(
    terms: Terms, counted: tuple[Rows, Tallies], depth: int, bit: int, log_q: float
) -> tuple[int, int]:
    """`cell_sums` of the path's set with one more variable, which `log_q` includes."""
    (rows, tallies), occupied, total = counted, 0, 0
    for lane in range(rows.lanes[bit], rows.lanes[bit + 1]):
        more = cell_sums(terms, 0, log_q, tallies.counts[lane_column(tallies, depth, lane)])
        occupied, total = occupied + more[0], total + more[1]
    return occupied, total


@helper
def set_score(terms: Terms, table: int, log_q: float, sums: tuple[int, int]) -> float:
    grid, fine_grid = terms.grids
    units = sums[0] * cell_unit(_formula(terms, table), log_q) * (1 / grid)
    steps = np.rint(units) + np.rint(sums[1] * (fine_grid / grid)) + _cached(terms, table, log_q, _SET_TERM)
    return steps * grid
