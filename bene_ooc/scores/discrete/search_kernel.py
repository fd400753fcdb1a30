"""A depth-first search for the intervals that may hold a parent set that beats all its subsets."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, kernel, larger, routine
from bene_ooc.jit.subsets import best_inside
from bene_ooc.scores.discrete.formula import PENALTY, SHARED_PRIOR
from bene_ooc.scores.discrete.intervals import (
    LOG_Q,
    TO_BEAT,
    UNSPLIT,
    Search,
    local_score,
    mixed_loss,
    survey,
    unsplit_with,
)
from bene_ooc.scores.discrete.partition import CELL_SHIFT, ROW, sort_by

# Columns of Search.path: A, its lowest candidate, and the range of those that are still to be added to it.
SET, LOWEST, NEXT, END = range(4)
_PATIENCE = 48  # sets tried inside a tile, which takes about as long as counting it
_SURVIVOR_COST = 12  # of that patience: once a tile is alive, only new known sets are worth going on for


class Walk(NamedTuple):
    """Where a search stands between two calls."""

    free: int  # the candidates below this one lie inside a group
    closely: bool  # whether a group must also survive a look inside it
    state: np.ndarray  # the depth of the set that is to be entered, and the last set decided


@routine
def _loses(search: Search, depth: int, free: int, taken: int, lead: float) -> bool:
    return lead < 0 or mixed_loss(search, depth, free, taken, lead) > lead


@helper
def _beaten(search: Search, depth: int, free: int) -> bool:
    """Whether no set in the interval can beat the best known subset of A."""
    scores, none = search.path_scores[depth], len(search.candidates.bits)
    return _loses(search, depth, free, none, scores[UNSPLIT] + search.child.margin - scores[TO_BEAT])


@helper
def _beaten_with(search: Search, depth: int, k: int) -> bool:
    """The same for A + k, with all lower candidates free. Its subcells are those of A with k free too."""
    lead = unsplit_with(search, depth, k) + search.child.margin - search.path_scores[depth + 1, TO_BEAT]
    return _loses(search, depth, k + 1, k, lead)


@helper
def _refine(search: Search, depth: int, k: int) -> None:
    """Split the cells by candidate k. Only lower ones are left, so rows that agree on those are merged."""
    stack, values, column = search.stack, search.child.values, search.candidates.columns[k]
    prefixes = search.candidates.prefixes[k]
    weights = search.weights[depth]
    merged = search.weights[depth + 1]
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


@helper
def _propose(search: Search, depth: int, k: int) -> None:
    """Write A + k as the path's next set."""
    candidates, scores = search.candidates, search.path_scores
    chosen = search.path[depth, SET] | 1 << candidates.bits[k]
    # The subsets without k were met on the way here.
    known = best_inside(search.known_sets[k, : search.known_counts[k]], search.known_scores[k], chosen)
    search.path[depth + 1, SET], search.path[depth + 1, LOWEST] = chosen, k
    scores[depth + 1, LOG_Q] = scores[depth, LOG_Q] + candidates.log_arities[k]
    scores[depth + 1, TO_BEAT] = larger(known, scores[depth, TO_BEAT])


@routine
def _make_cells(search: Search, depth: int) -> None:
    """Of the path's set at `depth`."""
    if depth:
        _refine(search, depth - 1, search.path[depth, LOWEST])
    survey(search, depth)


@helper
def _may_be_known(search: Search, depth: int) -> bool:
    """Sets much larger than any known change point seldom pay for their scan. Leaving one out is safe."""
    return depth <= search.deepest[0] + 2


@routine
def _score(search: Search, depth: int) -> tuple[bool, bool]:
    """Whether A itself may beat its subsets, and whether it became a known set for its supersets to beat."""
    scores, k = search.path_scores[depth], search.path[depth, LOWEST]
    score, count, to_beat = local_score(search, depth, scores[LOG_Q]), search.known_counts[k], scores[TO_BEAT]
    known = score > to_beat and count < search.known_sets.shape[1]
    if score > to_beat:
        scores[TO_BEAT], search.deepest[0] = score, max(depth, search.deepest[0])
    if known:
        search.known_sets[k, count], search.known_scores[k, count] = search.path[depth, SET], score
        search.known_counts[k] += 1
    return score + search.child.margin >= to_beat, known


@helper
def _try_as_known(search: Search, depth: int) -> None:
    if _may_be_known(search, depth) and not _beaten(search, depth, as_int(0)):
        _score(search, depth)


@helper
def _is_leaf(search: Search, depth: int) -> bool:
    """At the cap; or every row is alone in its cell, so that more parents cannot raise the score."""
    alone = search.child.exact_ties and search.stack.sizes[depth] == 0
    return alone or depth == search.candidates.most


@helper
def _is_judged_ahead(search: Search) -> bool:
    """Whether `_beaten_with` knows as much as the cells of A + k would show, or nearly."""
    return (search.child.family.cell_term == SHARED_PRIOR) | (search.child.family.set_term == PENALTY)


@helper
def _start(search: Search) -> None:
    search.path[0, SET], search.path[0, LOWEST] = 0, len(search.candidates.bits)
    search.path_scores[0, LOG_Q], search.path_scores[0, TO_BEAT] = search.candidates.log_q, -np.inf


@helper
def _fewest_free(search: Search, depth: int, low: int, high: int) -> int:
    """By bisection, the fewest free candidates from `low` up with which the interval survives, or `high`."""
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if _beaten(search, depth, middle) else (low, middle)
    return low


@helper
def _choose_range(search: Search, depth: int, free: int, end: int) -> bool:
    """Of the candidates from `free` to `end`, those worth adding to A. True if it survives with none."""
    low = _fewest_free(search, depth, free, end + (not _is_judged_ahead(search)))
    # Adding candidate k stays within the interval that frees k + 1 candidates.
    search.path[depth, NEXT] = end if _is_leaf(search, depth) else max(free, low - 1)
    search.path[depth, END] = end
    return low == free


@routine
def _next_set(search: Search, depth: int, top: int, decided: int) -> int:
    """Move on to the next set whose interval survives. Returns its depth, or less than `top` at the end."""
    while depth >= top:
        place = search.path[depth]
        k, place[NEXT] = place[NEXT], place[NEXT] + 1
        if k >= place[END]:
            depth -= 1
        elif place[SET] | (2 << search.candidates.bits[k]) - 1 > decided:
            _propose(search, depth, k)
            if not _beaten_with(search, depth, k):
                return depth + 1
    return depth


@routine
def _look_inside(search: Search, top: int, free: int) -> tuple[bool, int]:
    """Whether the group of the set at depth `top` may hold a change point, and the sets that were tried."""
    depth, alive, patience, tried = top, False, _PATIENCE, 0
    while depth >= top and patience > 0:
        if depth > top:
            _make_cells(search, depth)
        if _choose_range(search, depth, as_int(0), min(free, search.path[depth, LOWEST])):
            survives, known = _score(search, depth)
            alive, patience = alive | survives, _PATIENCE if known else patience - _SURVIVOR_COST * survives
        depth, patience, tried = _next_set(search, depth, top, as_int(-1)), patience - 1, tried + 1
    return alive or depth >= top, tried


@helper
def _enter(search: Search, depth: int, walk: Walk) -> tuple[bool, int]:
    """Whether the group of the path's set A is alive, and the sets that it took to tell."""
    place = search.path[depth]
    spare_cells = not walk.closely and not _may_be_known(search, depth) and _is_judged_ahead(search)
    if place[LOWEST] == walk.free and spare_cells:
        place[NEXT] = place[END] = walk.free
        return True, 1
    _make_cells(search, depth)
    alive, tried = _choose_range(search, depth, walk.free, place[LOWEST]), 0
    if alive and walk.closely:
        later = place[NEXT], place[END]
        alive, tried = _look_inside(search, depth, walk.free)
        place[NEXT], place[END] = later
    elif alive:
        _try_as_known(search, depth)
    return alive, tried + 1


@kernel
def mark_groups(search: Search, walk: Walk, steps: int, out: np.ndarray) -> int:
    """List each A over the candidates from `walk.free` up whose group is alive, for so many steps."""
    (depth, decided), found = walk.state, 0
    if depth == 0:
        _start(search)
    while depth >= 0 and steps > 0 and found < len(out):
        chosen = out[found] = search.path[depth, SET]
        alive, tried = _enter(search, depth, walk)
        found, steps, decided = found + (alive and chosen > decided), steps - tried, max(decided, chosen)
        depth = _next_set(search, depth, as_int(0), decided)
    walk.state[0], walk.state[1] = depth, decided
    return found


@routine
def _given_up_at(search: Search, depth: int, free: int) -> int:
    """The bit at which A's interval is beaten as its free candidates go down to `free`, or -1."""
    bits = search.candidates.bits
    if free == len(bits) or not _beaten(search, depth, free):
        return -1
    return bits[_fewest_free(search, depth, free + 1, min(search.path[depth, LOWEST] + 1, len(bits))) - 1]


@helper
def _follow(search: Search, chosen: int, walk: Walk) -> int:
    """The highest bit at which the search gives a set up, which is 0 if that takes a look inside; or -1."""
    depth, bits = as_int(0), search.candidates.bits
    for k in range(len(bits) - 1, walk.free - 1, -1):
        if chosen >> bits[k] & 1:
            bit = _given_up_at(search, depth, k + 1)
            if bit >= 0 or _is_leaf(search, depth):
                return max(bit, bits[k])
            _propose(search, depth, k)
            depth += 1
            _make_cells(search, depth)
            _try_as_known(search, depth)
    bit = _given_up_at(search, depth, walk.free)
    return 0 if bit < 0 and walk.closely and not _look_inside(search, depth, walk.free)[0] else bit


@kernel
def probe(search: Search, walk: Walk, sets: np.ndarray, pruned_at: np.ndarray) -> None:
    _start(search)
    _make_cells(search, as_int(0))
    _try_as_known(search, as_int(0))
    for i in range(len(sets)):
        pruned_at[i] = _follow(search, sets[i], walk)
