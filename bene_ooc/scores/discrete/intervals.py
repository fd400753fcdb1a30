"""The bound of step 1 on one child's local scores in an interval.

An interval is every parent set between A and B, where B is A plus the first `free` candidates.
docs/bounds.md proves the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, popcount, routine
from bene_ooc.scores.discrete.formula import PENALTY, SHARED_PRIOR, Formula
from bene_ooc.scores.discrete.partition import CELL_SHIFT, ROW, Partitions
from bene_ooc.scores.discrete.terms import cell_term, cell_unit, set_term

# Rows of Child.tables, by count.
X_LOG_X, LOG_FACTORIAL, LOG, FAMILY_TERM, PARENT_TERM = range(5)
# Columns of Search.path_scores. UNSPLIT is the bound on an interval in which no subcell is mixed.
LOG_Q, TO_BEAT, UNSPLIT = range(3)
_LOG_HALF = math.log(0.5)


class Child(NamedTuple):
    """One child's rows, sorted by its candidate parents so that the subcells of B are adjacent."""

    values: np.ndarray  # [row]
    arity: int
    log_arity: float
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
    log_arities: np.ndarray
    columns: np.ndarray  # [candidate, row], and a last one of zeros
    prefixes: np.ndarray  # [k, row]: equal for rows that agree on the first k candidates
    most: int  # how many of them the cap permits
    log_q: float  # of the required parents


class Survey(NamedTuple):
    """What the bounds need of the cells at each depth, whichever candidates are free."""

    changes: np.ndarray  # [depth, number]: the entries whose child value differs from the last in their cell
    lengths: np.ndarray  # [depth]: of those lists
    kinds: np.ndarray  # [depth, cell]: how many child values occur in it
    mixed: np.ndarray  # scratch: the changes that lie inside a subcell
    parts: np.ndarray  # scratch [value of a candidate, (cell, fit, orders, ln psi, what they add)]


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
    path: np.ndarray  # [depth, column]
    path_scores: np.ndarray  # [depth, column]
    survey: Survey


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
def _same_cell(entry: int, other: int) -> bool:
    return entry ^ other <= ROW


@helper
def survey(search: Search, depth: int) -> None:
    """Of the path's set at `depth`. There are no branches, since their outcomes would be as good as random.

    Values that share a bit count as one, which only weakens the bound.
    """
    child, stack = search.child, search.stack
    changes, kinds = search.survey.changes[depth], search.survey.kinds[depth]
    entries, last = stack.entries[depth, : stack.sizes[depth]], 0x7FFF_FFFF << CELL_SHIFT
    count = values = in_cell = last_bit = 0
    for i in range(len(entries)):
        entry = entries[i]
        bit, same = 1 << (child.values[entry & ROW] & 63), -int(_same_cell(entry, last))
        changes[np.uint64(count)] = i
        count += bit & ~last_bit & same != 0
        values += bit & in_cell & same == 0
        in_cell = in_cell & same | bit
        kinds[np.uint64(entry >> CELL_SHIFT)], last, last_bit = popcount(in_cell), entry, bit
    search.survey.lengths[depth] = count
    penalty = values * child.log_arity if child.family.cell_term == SHARED_PRIOR else _regrets(search, depth)
    scores = search.path_scores[depth]
    scores[UNSPLIT] = _singles_score(child, stack.singles[depth], scores[LOG_Q]) - penalty


@helper
def _regrets(search: Search, depth: int) -> float:
    """What the cells of A pay under K2 and fNML, however they are split."""
    child, entries, penalty, total = search.child, search.stack.entries[depth], 0.0, 0
    size = 0 if child.family.set_term == PENALTY else search.stack.sizes[depth]
    for i in range(size):
        total += search.weights[depth, entries[i] & ROW]
        if i + 1 == size or not _same_cell(entries[i], entries[i + 1]):
            penalty += _look_up(child, PARENT_TERM, total) - _look_up(child, FAMILY_TERM, total)
            penalty, total = penalty + child.parent.unit, 0
    return penalty


@helper
def unsplit_with(search: Search, depth: int, k: int) -> float:
    """At least the UNSPLIT of A + k, without making its cells."""
    child, stack, scores = search.child, search.stack, search.path_scores[depth]
    if child.family.set_term == PENALTY:
        extra = math.exp(scores[LOG_Q]) * (child.arity - 1) * (search.candidates.arities[k] - 1)
        return scores[UNSPLIT] - child.family.parameter * extra * (1 - 1e-9)
    if child.family.cell_term != SHARED_PRIOR:
        return scores[UNSPLIT]
    column, values, in_cell, last = search.candidates.columns[k], stack.singles[depth], 0, 0
    for entry in stack.entries[depth, : stack.sizes[depth]]:
        bit = 1 << (column[entry & ROW] * child.arity + child.values[entry & ROW] & 63)
        in_cell &= -int(_same_cell(entry, last))
        values += bit & in_cell == 0
        in_cell, last = in_cell | bit, entry
    return min(-values * child.log_arity, scores[UNSPLIT])


@helper
def _changes_inside(search: Search, depth: int, prefixes: np.ndarray) -> int:
    entries, mixed, count = search.stack.entries[depth], search.survey.mixed, 0
    for place in search.survey.changes[depth, : search.survey.lengths[depth]]:
        mixed[np.uint64(count)] = place
        count += prefixes[entries[place] & ROW] == prefixes[entries[np.uint64(place - 1)] & ROW]
    return count


@helper
def _tally_subcell(search: Search, depth: int, prefixes: np.ndarray, place: int) -> tuple[int, int]:
    """Count the child values of the subcell around an entry. Returns how many occur, and where it ends."""
    child, entries, size = search.child, search.stack.entries[depth], search.stack.sizes[depth]
    inside, weights, kinds, end = entries[np.uint64(place)], search.weights[depth], 0, place
    prefix = prefixes[inside & ROW]
    for i, step in ((place - 1, -1), (place, 1)):
        while 0 <= i < size:
            entry = entries[np.uint64(i)]
            if not _same_cell(entry, inside) & (prefixes[entry & ROW] == prefix):
                break
            kinds, i = _tally(child, child.values[entry & ROW], weights[entry & ROW], kinds), i + step
        end = i
    return kinds, end


@helper
def _subcell_terms(child: Child, kinds: int, log_a: float) -> tuple[float, float, float]:
    """Of the subcell just tallied: its best fit, -ln of its multinomial coefficient, and ln psi."""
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
def mixed_loss(search: Search, depth: int, free: int, taken: int, enough: float) -> float:
    """What mixed subcells take off UNSPLIT, if candidate `taken` is added to A. It stops past `enough`.

    `taken` is the last of the free candidates, or the column of zeros.
    """
    child, candidates, entries = search.child, search.candidates, search.stack.entries[depth]
    log_a = child.family.unit - search.path_scores[depth, LOG_Q] - candidates.log_arities[taken]
    prefixes, parts, loss, end = candidates.prefixes[free], search.survey.parts, 0.0, 0
    for value in range(candidates.arities[taken]):
        parts[value, 0] = -1
    for place in search.survey.mixed[: _changes_inside(search, depth, prefixes)]:
        if place < end:
            continue
        if loss > enough:
            break
        kinds, end = _tally_subcell(search, depth, prefixes, as_int(place))
        fit, orders, psi = _subcell_terms(child, kinds, log_a)
        if child.family.cell_term != SHARED_PRIOR:
            loss -= fit
            continue
        cell, part = entries[place] >> CELL_SHIFT, parts[candidates.columns[taken, entries[place] & ROW]]
        same = 1.0 if part[0] == cell else 0.0
        fit, orders, psi = fit + same * part[1], orders + same * part[2], min(psi, same * part[3])
        # The fit alone is a bound too. With a <= 1/2, mixed subcells pay on top of the penalty.
        penalty = search.survey.kinds[depth, np.uint64(cell)] * child.log_arity
        added = min(fit + penalty, orders + psi if log_a <= _LOG_HALF else 0.0)
        loss += same * part[4] - added
        part[0], part[1], part[2], part[3], part[4] = cell, fit, orders, psi, added
    return loss


@helper
def _singles_score(child: Child, singles: int, log_q: float) -> float:
    """The part of a local score that does not depend on the cells of several rows."""
    log_qr = log_q + child.log_arity
    score = singles * (cell_unit(child.family, log_qr) - cell_unit(child.parent, log_q))
    if child.family.set_term == PENALTY:
        score += set_term(child.family, log_qr) - set_term(child.parent, log_q)
    return score


@routine
def local_score(search: Search, depth: int, log_q: float) -> float:
    child, stack = search.child, search.stack
    entries = stack.entries[depth, : stack.sizes[depth]]
    score, log_qr = _singles_score(child, stack.singles[depth], log_q), log_q + child.log_arity
    kinds = total = 0
    for i in range(len(entries)):
        row = entries[i] & ROW
        kinds = _tally(child, child.values[row], search.weights[depth, row], kinds)
        total += search.weights[depth, row]
        if i + 1 == len(entries) or not _same_cell(entries[i], entries[i + 1]):
            for value in child.seen[:kinds]:
                score += cell_unit(child.family, log_qr) + cell_term(
                    child.family, log_qr, child.counts[value]
                )
                child.counts[value] = 0
            score -= cell_unit(child.parent, log_q) + cell_term(child.parent, log_q, total)
            kinds = total = 0
    return score
