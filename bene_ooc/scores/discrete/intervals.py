"""The bound of step 1 on one child's local scores in an interval.

An interval is every parent set between A and B, where B is A plus the first `free` candidates.
docs/bounds.md proves the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, popcount, routine
from bene_ooc.scores.discrete.formula import PENALTY, SHARED_PRIOR, Formula
from bene_ooc.scores.discrete.partition import ROW, Partitions
from bene_ooc.scores.discrete.terms import cell_term, cell_unit, set_term

# Rows of Child.tables, by count.
X_LOG_X, LOG_FACTORIAL, LOG, FAMILY_TERM, PARENT_TERM = range(5)


class Child(NamedTuple):
    """One child's rows, sorted by its candidate parents so that the subcells of B are adjacent."""

    values: np.ndarray  # [row]
    arity: int
    family: Formula
    parent: Formula
    tables: np.ndarray
    margin: float  # the slack, and the rounding of the engine's grid and of these sums
    exact_ties: bool
    counts: np.ndarray  # scratch [value]
    seen: np.ndarray  # scratch: the values with a count


class Candidates(NamedTuple):
    """The variables that the child may take or leave, lowest bit first."""

    bits: np.ndarray
    arities: np.ndarray
    columns: np.ndarray  # [candidate, row]
    prefixes: np.ndarray  # [k, row]: equal for rows that agree on the first k candidates
    most: int  # how many of them the cap permits
    log_q: float  # of the required parents


class Search(NamedTuple):
    """The state of one child's depth-first search."""

    child: Child
    candidates: Candidates
    stack: Partitions
    weights: np.ndarray  # [depth, row]: of the rows that it stands for there
    known_sets: np.ndarray  # [lowest candidate, number]: sets met so far that beat their subsets
    known_scores: np.ndarray
    known_counts: np.ndarray
    deepest: np.ndarray  # [0]: the size of the largest of them
    path: np.ndarray  # [depth, (set, next candidate, end of candidates)]
    path_scores: np.ndarray  # [depth, (ln q, best score of a subset, bound)]
    cells: np.ndarray  # scratch [cell, (end, child values)]
    mixed: np.ndarray  # scratch [mixed subcell, (start, end, cell)]


@routine
def _untabled(child: Child, table: int, count: int) -> float:
    if table == LOG_FACTORIAL:
        return math.lgamma(count + 1.0)
    if table >= FAMILY_TERM:
        return cell_term(child.family if table == FAMILY_TERM else child.parent, 0.0, count)
    return math.log(count) * (count if table == X_LOG_X else 1)


@helper
def _look_up(child: Child, table: int, count: int) -> float:
    if count < child.tables.shape[1]:
        return child.tables[table, np.uint64(count)]
    return _untabled(child, as_int(table), count)


@helper
def _tally(child: Child, value: int, weight: int, kinds: int) -> int:
    child.seen[np.uint64(kinds)] = value
    kinds += child.counts[value] == 0
    child.counts[value] += weight
    return kinds


@helper
def _mixed_subcell(
    child: Child, entries: np.ndarray, weights: np.ndarray, log_a: float
) -> tuple[float, float, float]:
    """Of a mixed subcell: its best fit, -ln of its multinomial coefficient, and ln psi."""
    kinds = 0
    for entry in entries:
        kinds = _tally(child, child.values[entry & ROW], weights[entry & ROW], kinds)
    fit_table = X_LOG_X if child.family.cell_term == SHARED_PRIOR else FAMILY_TERM
    fit, orders, psi, total = 0.0, 0.0, (kinds - 1) * log_a, 0
    for value in child.seen[:kinds]:
        count, child.counts[value] = child.counts[value], 0
        total += count
        fit += _look_up(child, fit_table, count)
        orders += _look_up(child, LOG_FACTORIAL, count)
        psi -= _look_up(child, LOG, count)
    fit -= _look_up(child, fit_table, total)
    return fit, orders - _look_up(child, LOG_FACTORIAL, total), psi + _look_up(child, LOG, total)


@helper
def _scan(search: Search, entries: np.ndarray, prefixes: np.ndarray) -> tuple[int, int]:
    """Note each cell's end and number of child values, and each mixed subcell. Returns how many of each.

    Values that share a bit count as one, which only weakens the bound. There are no branches,
    since their outcomes would be as good as random.
    """
    cells = mixed = start = in_cell = in_subcell = 0
    for i in range(len(entries)):
        entry, following = entries[i], entries[np.uint64(min(i + 1, len(entries) - 1))]
        cell_ends = int(i + 1 == len(entries)) | int((entry ^ following) > ROW)
        subcell_ends = cell_ends | int(prefixes[entry & ROW] != prefixes[following & ROW])
        in_subcell |= 1 << (search.child.values[entry & ROW] & 63)
        in_cell |= in_subcell
        cell, subcell = search.cells[np.uint64(cells)], search.mixed[np.uint64(mixed)]
        cell[0], cell[1] = i + 1, popcount(in_cell)
        subcell[0], subcell[1], subcell[2] = start, i + 1, cells
        mixed += subcell_ends & int(in_subcell & in_subcell - 1 != 0)
        cells += cell_ends
        start += (i + 1 - start) & -subcell_ends
        in_subcell &= subcell_ends - 1
        in_cell &= cell_ends - 1
    return cells, mixed


@routine
def interval_bound(search: Search, depth: int, free: int, enough: float) -> float:
    """No parent set in the path's interval at `depth` scores higher. It stops falling once below `enough`."""
    child, stack, log_q = search.child, search.stack, search.path_scores[depth, 0]
    entries = stack.entries[depth, : stack.sizes[depth]]
    cells, mixed = _scan(search, entries, search.candidates.prefixes[free])
    log_r, log_a = math.log(child.arity), child.family.unit - log_q
    bound = _singles_score(child, stack.singles[depth], log_q) - _cell_penalties(search, depth, cells)
    fit = orders = psi = 0.0
    for m in range(mixed):
        if bound < enough:  # every cell adds at most 0
            break
        cell = search.mixed[m, 2]
        subcell = _mixed_subcell(
            child, entries[search.mixed[m, 0] : search.mixed[m, 1]], search.weights[depth], log_a
        )
        fit, orders, psi = fit + subcell[0], orders + subcell[1], min(psi, subcell[2])
        if m + 1 == mixed or search.mixed[m + 1, 2] != cell:
            if child.family.cell_term == SHARED_PRIOR:
                # The fit alone is a bound too. With a <= 1/2, mixed subcells pay on top of the penalty.
                fit = min(fit + search.cells[cell, 1] * log_r, orders + psi if log_a <= -math.log(2) else 0.0)
            bound += fit
            fit = orders = psi = 0.0
    return bound


@helper
def _cell_penalties(search: Search, depth: int, cells: int) -> float:
    """What the cells of A pay however they are split. Under BDeu, ln r for each child value in each."""
    child, values, penalty, start = search.child, 0, 0.0, 0
    if child.family.cell_term == SHARED_PRIOR:
        for cell in range(cells):
            values += search.cells[cell, 1]
        return values * math.log(child.arity)
    for cell in range(0 if child.family.set_term == PENALTY else cells):
        total, end = 0, as_int(search.cells[cell, 0])
        for entry in search.stack.entries[depth, start:end]:
            total += search.weights[depth, entry & ROW]
        penalty += (
            _look_up(child, PARENT_TERM, total) - _look_up(child, FAMILY_TERM, total) + child.parent.unit
        )
        start = end
    return penalty


@helper
def _singles_score(child: Child, singles: int, log_q: float) -> float:
    """The part of a local score that does not depend on the cells of several rows."""
    log_qr = log_q + math.log(child.arity)
    score = singles * (cell_unit(child.family, log_qr) - cell_unit(child.parent, log_q))
    if child.family.set_term == PENALTY:
        score += set_term(child.family, log_qr) - set_term(child.parent, log_q)
    return score


@routine
def local_score(search: Search, depth: int, log_q: float) -> float:
    child, stack = search.child, search.stack
    entries = stack.entries[depth, : stack.sizes[depth]]
    score, log_qr = _singles_score(child, stack.singles[depth], log_q), log_q + math.log(child.arity)
    kinds = total = 0
    for i in range(len(entries)):
        row = entries[i] & ROW
        kinds = _tally(child, child.values[row], search.weights[depth, row], kinds)
        total += search.weights[depth, row]
        if i + 1 == len(entries) or (entries[i] ^ entries[i + 1]) > ROW:
            for value in child.seen[:kinds]:
                score += cell_unit(child.family, log_qr) + cell_term(
                    child.family, log_qr, child.counts[value]
                )
                child.counts[value] = 0
            score -= cell_unit(child.parent, log_q) + cell_term(child.parent, log_q, total)
            kinds = total = 0
    return score
