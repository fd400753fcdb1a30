"""Bounds of step 1: for one child, the tiles that may hold a parent set that beats all its subsets.

An interval is every parent set between A and B, where B is A plus the first `free` candidates.
docs/bounds.md proves the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.kernels.jit import as_int, fill, helper, kernel, larger, popcount, routine
from bene_ooc.kernels.partition import CELL_SHIFT, ROW, Partitions, sort_by
from bene_ooc.kernels.points import best_inside
from bene_ooc.scores.terms import BDEU, PENALISED, Formula, cell_term, cell_unit, set_term

# Rows of Child.tables, by count.
X_LOG_X, LOG_FACTORIAL, LOG, FAMILY_TERM, PARENT_TERM = range(5)


class Child(NamedTuple):
    """One child's rows, sorted by its candidate parents so that the subcells of B are adjacent."""

    values: np.ndarray  # [row]
    arity: int
    family: Formula
    parent: Formula
    tables: np.ndarray
    margin: float  # covers the rounding of the engine's grid and of these sums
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
    child: Child
    candidates: Candidates
    stack: Partitions
    weights: np.ndarray  # [depth, row]: of the rows that it stands for there
    bounded: bool  # False leaves only the cap and the constraints to prune
    rival_sets: np.ndarray  # [lowest candidate, rival]: sets met so far that beat their subsets
    rival_scores: np.ndarray
    rival_counts: np.ndarray
    deepest: np.ndarray  # [0]: the size of the largest rival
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
    fit_table = X_LOG_X if child.family.kind == BDEU else FAMILY_TERM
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
            if child.family.kind == BDEU:
                # The fit alone is a bound too. With a <= 1/2, mixed subcells pay on top of the penalty.
                fit = min(fit + search.cells[cell, 1] * log_r, orders + psi if log_a <= -math.log(2) else 0.0)
            bound += fit
            fit = orders = psi = 0.0
    return bound


@helper
def _cell_penalties(search: Search, depth: int, cells: int) -> float:
    """What the cells of A pay however they are split. Under BDeu, ln r for each child value in each."""
    child, values, penalty, start = search.child, 0, 0.0, 0
    if child.family.kind == BDEU:
        for cell in range(cells):
            values += search.cells[cell, 1]
        return values * math.log(child.arity)
    for cell in range(0 if child.family.kind == PENALISED else cells):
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
    if child.family.kind == PENALISED:
        score += set_term(child.family, log_qr) - set_term(child.parent, log_q)
    return score


@routine
def _local_score(search: Search, depth: int, log_q: float) -> float:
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


@routine
def _ceiling(search: Search, depth: int, free: int) -> float:
    """The bound on the path's interval at `depth`, with its margin."""
    if not search.bounded:
        return np.inf
    margin = search.child.margin
    return interval_bound(search, depth, free, search.path_scores[depth, 1] - margin) + margin


@helper
def _beaten(search: Search, depth: int, free: int) -> bool:
    """Whether no set in the interval can beat the best known subset of A."""
    return _ceiling(search, depth, free) < search.path_scores[depth, 1]


@helper
def _too_dear(search: Search, depth: int, k: int) -> bool:
    """Taking k raises the penalty and cannot raise the best fit, so it may be beaten with no scan."""
    child, (log_q, rival, ceiling) = search.child, search.path_scores[depth]
    extra = child.family.parameter * math.exp(log_q) * (child.arity - 1) * (search.candidates.arities[k] - 1)
    return child.family.kind == PENALISED and ceiling - extra * (1 - 1e-9) < rival


@helper
def _refine(search: Search, depth: int, k: int) -> None:
    """Split the cells by candidate k. Only lower ones are left, so rows that agree on those are merged."""
    stack, values, column = search.stack, search.child.values, search.candidates.columns[k]
    prefixes, weights, merged = (
        search.candidates.prefixes[k],
        search.weights[depth],
        search.weights[depth + 1],
    )
    sort_by(stack, depth, column, search.candidates.arities[k])
    entries = stack.entries[depth + 1, : stack.sizes[depth]]
    kept = cell = singles = weight = cell_weight = 0
    last_side = last_kind = -1
    for entry in entries:
        row = entry & ROW
        side, kind = entry - row | column[row], as_int(prefixes[row]) << 16 | values[row]
        new_cell = -int(side != last_side)
        new_item, single = new_cell | -int(kind != last_kind), new_cell & int(cell_weight == 1)
        kept, cell, singles = kept - new_item - single, cell - new_cell, singles + single
        weight, cell_weight = (weight & ~new_item) + weights[row], (cell_weight & ~new_cell) + weights[row]
        entries[np.uint64(kept - 1)], merged[row] = cell << CELL_SHIFT | row, weight
        last_side, last_kind = side, kind
    stack.sizes[depth + 1] = kept - (cell_weight == 1)
    stack.singles[depth + 1] = stack.singles[depth] + singles + (cell_weight == 1)


@routine
def _take(search: Search, depth: int, k: int) -> None:
    """Extend the path by candidate k."""
    candidates = search.candidates
    chosen, rival = search.path[depth, 0] | 1 << candidates.bits[k], search.path_scores[depth, 1]
    if search.bounded:
        _refine(search, depth, k)
    # The subsets without k were met on the way here.
    rivals = search.rival_sets[k, : search.rival_counts[k]]
    rival = larger(best_inside(rivals, search.rival_scores[k], chosen), rival)
    search.path[depth + 1, 0], search.path[depth + 1, 2] = chosen, k
    search.path_scores[depth + 1, 0] = search.path_scores[depth, 0] + math.log(candidates.arities[k])
    search.path_scores[depth + 1, 1] = rival


@routine
def _try_as_rival(search: Search, depth: int) -> None:
    """Score A itself if it may beat its subsets. If it does, its supersets must beat it in turn."""
    # Sets much larger than any rival so far seldom pay for their scan. Leaving one out is always safe.
    if not search.bounded or depth > search.deepest[0] + 2 or _beaten(search, depth, as_int(0)):
        return
    score, k = _local_score(search, depth, search.path_scores[depth, 0]), search.path[depth, 2]
    count = search.rival_counts[k]
    if score > search.path_scores[depth, 1]:
        search.path_scores[depth, 1], search.deepest[0] = score, max(depth, search.deepest[0])
        if count < search.rival_sets.shape[1]:
            search.rival_sets[k, count], search.rival_scores[k, count] = search.path[depth, 0], score
            search.rival_counts[k] += 1


@helper
def _is_leaf(search: Search, depth: int) -> bool:
    """At the cap; or every row is alone in its cell, so that more parents cannot raise the score."""
    alone = search.bounded and search.child.exact_ties and search.stack.sizes[depth] == 0
    return alone or depth == search.candidates.most


@helper
def _first_alive(search: Search, depth: int, free: int) -> int:
    """By bisection, the fewest free candidates, from `free` up, with which the interval survives."""
    low, high = free, search.path[depth, 2]
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if _beaten(search, depth, middle) else (low, middle)
    return low


@helper
def _start(search: Search) -> None:
    fill(search.rival_counts, 0)
    search.path[0, 0], search.path[0, 2] = 0, len(search.candidates.bits)
    root = search.path_scores[0]
    root[0], root[1], root[2] = search.candidates.log_q, -np.inf, np.inf


@kernel
def mark_groups(search: Search, free: int, out: np.ndarray, stop: np.ndarray) -> int:
    """List each A over the candidates from `free` up whose interval survives. -1 if `out` is too short."""
    _start(search)
    path, depth, found, entered = search.path, as_int(0), 0, True
    while depth >= 0 and not stop[0]:
        if entered:
            first = _first_alive(search, depth, free)
            if first == free:
                if found == len(out):
                    return -1
                out[found] = path[depth, 0]
                found += 1
                _try_as_rival(search, depth)
            # Adding candidate k stays within the interval that frees k + 1 candidates.
            path[depth, 1] = path[depth, 2] if _is_leaf(search, depth) else max(free, first - 1)
        k = path[depth, 1]
        if k >= path[depth, 2]:
            depth, entered = depth - 1, False
            continue
        path[depth, 1] += 1
        entered = not _too_dear(search, depth, k)
        if entered:
            _take(search, depth, k)
            search.path_scores[depth + 1, 2] = _ceiling(search, depth + 1, k)
            entered = search.path_scores[depth + 1, 2] >= search.path_scores[depth + 1, 1]
        depth += entered
    return found


@kernel
def probe(search: Search, sets: np.ndarray, pruned_at: np.ndarray) -> int:
    """For each set, the highest bit at which the search gives it up, or -1. Returns the steps it took."""
    steps, bits = 0, search.candidates.bits
    _start(search)
    _try_as_rival(search, as_int(0))
    for i in range(len(sets)):
        depth, pruned_at[i] = as_int(0), -1
        for k in range(len(bits) - 1, -1, -1):
            taken = sets[i] >> bits[k] & 1
            if taken and _is_leaf(search, depth):
                pruned_at[i] = bits[k]
                break
            if taken:
                _take(search, depth, k)
                depth += 1
            steps += 1 + 2 * taken
            if _beaten(search, depth, k):
                pruned_at[i] = bits[k]
                break
            if taken:
                _try_as_rival(search, depth)
    return steps
