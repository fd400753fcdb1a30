"""A depth-first search for the intervals that may hold a parent set that beats all its subsets."""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, kernel, larger, routine
from bene_ooc.jit.subsets import best_inside
from bene_ooc.scores.discrete.formula import PENALTY
from bene_ooc.scores.discrete.intervals import Search, interval_bound, local_score
from bene_ooc.scores.discrete.partition import CELL_SHIFT, ROW, sort_by


class Walk(NamedTuple):
    """Where a search stands between two calls."""

    free: int  # the candidates below this one lie inside a group
    state: np.ndarray  # the depth, whether its set is still to be entered, and the last set decided


@routine
def _ceiling(search: Search, depth: int, free: int) -> float:
    """The bound on the path's interval at `depth`, with its margin."""
    margin = search.child.margin
    return interval_bound(search, depth, free, search.path_scores[depth, 1] - margin) + margin


@helper
def _beaten(search: Search, depth: int, free: int) -> bool:
    """Whether no set in the interval can beat the best known subset of A."""
    return _ceiling(search, depth, free) < search.path_scores[depth, 1]


@helper
def _too_dear(search: Search, depth: int, k: int) -> bool:
    """Taking k raises the penalty and cannot raise the best fit, so it may be beaten with no scan."""
    child, (log_q, to_beat, ceiling) = search.child, search.path_scores[depth]
    extra = child.family.parameter * math.exp(log_q) * (child.arity - 1) * (search.candidates.arities[k] - 1)
    return child.family.set_term == PENALTY and ceiling - extra * (1 - 1e-9) < to_beat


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
    chosen, to_beat = search.path[depth, 0] | 1 << candidates.bits[k], search.path_scores[depth, 1]
    _refine(search, depth, k)
    # The subsets without k were met on the way here.
    known = search.known_sets[k, : search.known_counts[k]]
    to_beat = larger(best_inside(known, search.known_scores[k], chosen), to_beat)
    search.path[depth + 1, 0], search.path[depth + 1, 2] = chosen, k
    search.path_scores[depth + 1, 0] = search.path_scores[depth, 0] + math.log(candidates.arities[k])
    search.path_scores[depth + 1, 1] = to_beat


@routine
def _try_as_known(search: Search, depth: int) -> None:
    """Score A itself if it may beat its subsets. If it does, its supersets must beat it in turn."""
    # Sets much larger than any known change point seldom pay for their scan. Leaving one out is always safe.
    if depth > search.deepest[0] + 2 or _beaten(search, depth, as_int(0)):
        return
    score, k = local_score(search, depth, search.path_scores[depth, 0]), search.path[depth, 2]
    count = search.known_counts[k]
    if score > search.path_scores[depth, 1]:
        search.path_scores[depth, 1], search.deepest[0] = score, max(depth, search.deepest[0])
        if count < search.known_sets.shape[1]:
            search.known_sets[k, count], search.known_scores[k, count] = search.path[depth, 0], score
            search.known_counts[k] += 1


@helper
def _is_leaf(search: Search, depth: int) -> bool:
    """At the cap; or every row is alone in its cell, so that more parents cannot raise the score."""
    alone = search.child.exact_ties and search.stack.sizes[depth] == 0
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
    search.path[0, 0], search.path[0, 2] = 0, len(search.candidates.bits)
    root = search.path_scores[0]
    root[0], root[1], root[2] = search.candidates.log_q, -np.inf, np.inf


@helper
def _enter(search: Search, depth: int, free: int) -> bool:
    """Choose the first candidate to add to the path's set A. True if the group of A is alive."""
    first = _first_alive(search, depth, free)
    if first == free:
        _try_as_known(search, depth)
    # Adding candidate k stays within the interval that frees k + 1 candidates.
    search.path[depth, 1] = search.path[depth, 2] if _is_leaf(search, depth) else max(free, first - 1)
    return first == free


@kernel
def mark_groups(search: Search, walk: Walk, steps: int, out: np.ndarray) -> int:
    """List each A over the candidates from `walk.free` up whose interval survives, for so many steps."""
    path, (depth, entered, decided), found = search.path, walk.state, 0
    if depth == 0 and entered:
        _start(search)
    while depth >= 0 and steps > 0 and found < len(out):
        if entered:
            out[found] = path[depth, 0]
            found += _enter(search, depth, walk.free) and path[depth, 0] > decided
            decided = max(decided, path[depth, 0])
        k, steps = path[depth, 1], steps - 1
        if k >= path[depth, 2]:
            depth, entered = depth - 1, 0
            continue
        path[depth, 1] += 1
        last_below = path[depth, 0] | (2 << search.candidates.bits[k]) - 1
        entered = int(last_below > decided and not _too_dear(search, depth, k))
        if entered:
            _take(search, depth, k)
            search.path_scores[depth + 1, 2] = _ceiling(search, depth + 1, k)
            entered = int(search.path_scores[depth + 1, 2] >= search.path_scores[depth + 1, 1])
        depth += entered
    walk.state[0], walk.state[1], walk.state[2] = depth, entered, decided
    return found


@kernel
def probe(search: Search, sets: np.ndarray, pruned_at: np.ndarray) -> int:
    """For each set, the highest bit at which the search gives it up, or -1. Returns the steps it took."""
    steps, bits = 0, search.candidates.bits
    _start(search)
    _try_as_known(search, as_int(0))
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
                _try_as_known(search, depth)
    return steps
