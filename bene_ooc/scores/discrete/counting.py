"""Step 1: F for every set of a tile.

The tile's high variables give a partition of the rows. Its own variables are then decided from the
top down. Taking one splits the cells; leaving one out merges the rows that differed only there.
Merged rows are items. A cell of one item looks the same in every set below, and a cell of two has only two
looks, so both are retired: their terms are added to all those sets at once. The lowest variables have the
least entropy, so few items reach the many leaves. Cells of few rows skip all this: see `small_cells.py`.
"""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, fill, helper, kernel, lowest_bit, popcount, routine
from bene_ooc.jit.subsets import bit_length
from bene_ooc.scores.discrete.formula import SHARED_PRIOR
from bene_ooc.scores.discrete.partition import (
    CELL_SHIFT,
    ROW,
    Partitions,
    fits_lanes,
    lane_of,
    lane_starts,
    next_place,
    refine,
)
from bene_ooc.scores.discrete.small_cells import MOST_ROWS, Histogram, add_cell, empty_into
from bene_ooc.scores.discrete.term_cache import CACHE_ROWS, Terms, Tile, slot_of, spread_slot_of
from bene_ooc.scores.discrete.terms import cell_unit

KEY_BITS = 35  # for a row's values in the tile's variables; its cell takes the bits above
# Beyond this, 1 + alpha/q is 1 in float64, and BDeu's cell terms no longer depend on q.
NEGLIGIBLE_LOG_PRIOR = -40.0
_MOSTLY_WITHIN = 0b111  # a tile whose limits allow this set is worth its lanes


class Variables(NamedTuple):
    """The data, by bit."""

    columns: np.ndarray  # [column, row]
    column_of: np.ndarray
    arities: np.ndarray
    log_arities: np.ndarray
    max_size: int  # larger sets, and sets with a larger q, are in no permitted family worth having
    max_log_q: float


class Levels(NamedTuple):
    """At level j, variables 0 to j - 1 are undecided. The last level is scratch."""

    keys: np.ndarray  # [level, item]
    weights: np.ndarray  # [level, item]
    sizes: np.ndarray  # [level]
    cells: np.ndarray  # [level]: how many were retired
    class_sums: np.ndarray  # [term class]
    retired: np.ndarray  # the weights of items just retired
    pairs: np.ndarray  # [cell of two items, (the bits in which their keys differ, weight, weight)]
    set_cells: np.ndarray  # [set]
    set_sums: np.ndarray  # [set]


class Counter(NamedTuple):
    """All that one thread needs to count one table of F."""

    variables: Variables
    tile: Tile
    terms: Terms
    stack: Partitions
    levels: Levels
    histogram: Histogram


@kernel
def count_tiles(counter: Counter, tiles: np.ndarray, out: np.ndarray, stop: np.ndarray) -> None:
    """Write F to a row of `out` per tile, given by its first set. Sets past the limits get NaN."""
    variables, previous = counter.variables, 0
    for i in range(len(tiles)):
        if stop[0]:
            return
        high, log_q, rest = tiles[i], 0.0, tiles[i]
        while rest:
            log_q += variables.log_arities[lowest_bit(rest)]
            rest &= rest - 1
        if popcount(high) > variables.max_size or log_q > variables.max_log_q:
            fill(out[i], np.nan)
            continue
        _move_stack(variables, counter.stack, previous, high)
        previous = high
        _walk_tile(counter, popcount(high), log_q)
        _write_tile(counter, popcount(high), log_q, out[i])


@helper
def _move_stack(variables: Variables, stack: Partitions, previous: int, high: int) -> None:
    """Keep the partitions of the variables above the highest one in which the two sets differ."""
    top = bit_length(high ^ previous)
    depth = popcount(high >> top)
    for bit in range(top - 1, -1, -1):
        if high >> bit & 1:
            refine(stack, depth, variables.columns[variables.column_of[bit]], variables.arities[bit])
            depth += 1


@helper
def _walk_tile(counter: Counter, depth: int, log_q: float) -> None:
    """Visit the tile's sets in order, and leave their cells and sums in the levels."""
    variables, tile, terms, stack, levels, _ = counter
    top = lowest_bit(len(tile.fields))
    scratch = top + 1
    term_log_q = (
        min(log_q, terms.formula.unit - NEGLIGIBLE_LOG_PRIOR)
        if terms.formula.cell_term == SHARED_PRIOR
        else 0.0
    )
    _load_rows(tile, stack, depth, levels)
    # Where the limits leave only a few sets, the walk is short, and quicker than lanes for all sets.
    if _within_limits(variables, tile, depth, log_q, min(len(tile.fields) - 1, _MOSTLY_WITHIN)):
        _take_small_cells(counter, term_log_q)
    low, level, source = 0, top, scratch
    while True:
        if level == 1:
            _count_leaf(counter, source, low, term_log_q)
        else:
            cell_bits = -1 << KEY_BITS | tile.fields[low]
            singles, pairs = _settle(
                levels, source, level, cell_bits, cell_bits | tile.fields[(1 << level) - 1]
            )
            _add_pairs(counter, level, low, pairs, term_log_q)
            _add_terms(counter, level, low, _list_retired(levels, singles, pairs), term_log_q)
            if levels.sizes[level] > 0:
                source, level = level, level - 1
                continue
            cells = levels.set_cells[low : low + (1 << level)]
            for s in range(len(cells)):
                cells[s] += levels.cells[level]
        low += 1 << level
        while low < len(tile.fields) and not _within_limits(variables, tile, depth, log_q, low):
            low += low & -low
        if low >= len(tile.fields):
            return
        source, level = scratch, lowest_bit(low)
        _split(levels, level + 1, tile.fields[1 << level], stack.buckets[: variables.arities[level] + 1])


@helper
def _within_limits(variables: Variables, tile: Tile, depth: int, log_q: float, low: int) -> bool:
    small = depth + popcount(low) <= variables.max_size
    return small & (log_q + tile.set_log_q[low] <= variables.max_log_q)


@helper
def _load_rows(tile: Tile, stack: Partitions, depth: int, levels: Levels) -> None:
    """Put the partition's rows in the scratch level, equal keys merged."""
    scratch = len(levels.sizes) - 1
    keys, weights = levels.keys[scratch], levels.weights[scratch]
    size, previous, weight = 0, -1, 0
    for entry in stack.entries[depth, : stack.sizes[depth]]:
        key = entry >> CELL_SHIFT << KEY_BITS | tile.row_keys[entry & ROW]
        size += key != previous
        weight = stack.weights[entry & ROW] + (weight if key == previous else 0)
        keys[size - 1], weights[size - 1], previous = key, weight, key
    levels.sizes[scratch], levels.cells[scratch] = size, stack.singles[depth]
    fill(levels.set_sums, 0)
    fill(levels.set_cells, 0)


@routine
def _take_small_cells(counter: Counter, log_q: float) -> None:
    """Count them in all sets at once, and leave the other cells in the scratch level."""
    _, tile, terms, _, levels, histogram = counter
    scratch = len(levels.sizes) - 1
    keys, weights, size = levels.keys[scratch], levels.weights[scratch], levels.sizes[scratch]
    keys[size] = -1
    start = kept = rows = held = used = 0
    for i in range(size):
        rows += weights[np.uint64(i)]
        if keys[np.uint64(i)] >> KEY_BITS == keys[np.uint64(i + 1)] >> KEY_BITS:
            continue
        if rows > MOST_ROWS:
            for j in range(start, i + 1):
                keys[kept], weights[kept], kept = keys[j], weights[j], kept + 1
        elif i == start:
            histogram.whole[np.uint64(rows)] += 1
            used |= 1 << rows
        else:
            held += i + 1 - start
            if held > 255:  # a byte could overflow
                empty_into(histogram, used, (terms, tile, log_q), levels.set_sums, levels.set_cells)
                held, used = i + 1 - start, 0
            used |= add_cell(histogram, keys[start : i + 1], weights[start : i + 1], tile.variable_fields)
        start, rows = i + 1, 0
    empty_into(histogram, used, (terms, tile, log_q), levels.set_sums, levels.set_cells)
    levels.sizes[scratch] = kept


@helper
def _split(levels: Levels, source: int, field: int, ends: np.ndarray) -> None:
    """Sort a level into the scratch level by one variable. Being stable, this keeps cells together."""
    scratch, shift = len(levels.sizes) - 1, lowest_bit(field)
    keys, weights = levels.keys[source, : levels.sizes[source]], levels.weights[source]
    sorted_keys, sorted_weights = levels.keys[scratch], levels.weights[scratch]
    levels.sizes[scratch], levels.cells[scratch] = len(keys), levels.cells[source]
    if fits_lanes(len(ends) - 1, len(keys)):
        lanes = 0
        for key in keys:
            lanes += lane_of((key & field) >> shift)
        lanes = lane_starts(lanes)
        for i in range(len(keys)):
            place, lanes = next_place(lanes, (keys[i] & field) >> shift)
            sorted_keys[place], sorted_weights[place] = keys[i], weights[i]
        return
    fill(ends, 0)
    for key in keys:
        ends[np.uint32(((key & field) >> shift) + 1)] += 1
    for k in range(len(ends) - 1):
        ends[k + 1] += ends[k]
    for i in range(len(keys)):
        value = np.uint32((keys[i] & field) >> shift)
        slot = ends[value]
        sorted_keys[slot], sorted_weights[slot], ends[value] = keys[i], weights[i], slot + 1


@helper
def _settle(levels: Levels, source: int, target: int, cell_bits: int, item_bits: int) -> tuple[int, int]:
    """Merge equal items, and retire the cells of one item and of two. Returns how many of each."""
    keys, weights, size = levels.keys[source], levels.weights[source], levels.sizes[source]
    to_keys, to_weights, retired = levels.keys[target], levels.weights[target], levels.retired
    keys[size] = -1
    kept = items = singles = pairs = weight = 0
    for i in range(size):  # masks in place of branches, whose outcomes are as good as random
        key, change, place = keys[i], keys[i] ^ keys[i + 1], np.uint64(kept + items)
        weight += weights[i]
        to_keys[place], to_weights[place], retired[np.uint64(singles)] = key, weight, weight
        item_ends, cell_ends = -int(change & item_bits != 0), -int(change & cell_bits != 0)
        weight &= ~item_ends
        items -= item_ends
        ended = items & cell_ends
        items -= ended
        # Below CACHE_ROWS, a pair's three terms cannot evict each other.
        if ended == 2 and as_int(to_weights[kept]) + to_weights[place] < CACHE_ROWS:
            pair = levels.pairs[pairs]
            pair[0], pair[1], pair[2] = key ^ to_keys[kept], to_weights[kept], to_weights[place]
            pairs += 1
        else:
            singles += ended == 1
            kept += ended - (ended == 1)
    levels.sizes[target], levels.cells[target] = kept, levels.cells[source] + singles + 2 * pairs
    return singles, pairs


@helper
def _list_retired(levels: Levels, singles: int, pairs: int) -> int:
    """List the retired items that have a term, which are those of several rows."""
    count = 0
    for weight in levels.retired[:singles]:
        levels.retired[np.uint64(count)] = weight
        count += weight > 1
    for p in range(pairs):
        for weight in (levels.pairs[p, 1], levels.pairs[p, 2]):
            levels.retired[np.uint64(count)] = weight
            count += weight > 1
    return count


@helper
def _add_pairs(counter: Counter, level: int, low: int, pairs: int, log_q: float) -> None:
    """A pair is retired as two cells. Make it one in the sets that lack every variable it differs in."""
    tile, terms, levels = counter.tile, counter.terms, counter.levels
    sums, cells, classes = levels.set_sums[low:], levels.set_cells[low:], tile.term_classes[low:]
    for p in range(pairs):
        change, a, b, alike = levels.pairs[p, 0], levels.pairs[p, 1], levels.pairs[p, 2], 0
        for v in range(level):
            alike |= int(change & tile.fields[1 << v] == 0) << v
        one = terms.values[slot_of(terms, tile, log_q, a)]
        other = terms.values[slot_of(terms, tile, log_q, b)]
        both, subset = terms.values[slot_of(terms, tile, log_q, a + b)], alike
        for _ in range(1 << popcount(alike)):
            s, k = np.uint64(subset), classes[np.uint64(subset)]
            sums[s] += both[k] - one[k] - other[k]
            cells[s] -= 1
            subset = subset - 1 & alike


@helper
def _add_terms(counter: Counter, level: int, low: int, retired: int, log_q: float) -> None:
    """Add the terms of the items just retired to all the sets below a level."""
    tile, terms, levels = counter.tile, counter.terms, counter.levels
    if retired == 0:
        return
    fill(levels.class_sums, 0)
    for count in levels.retired[:retired]:
        values = terms.values[slot_of(terms, tile, log_q, count)]
        for k in range(len(levels.class_sums)):
            levels.class_sums[k] += values[k]
    sums, classes = levels.set_sums[low : low + (1 << level)], tile.term_classes[low:]
    for s in range(len(sums)):
        sums[s] += levels.class_sums[classes[s]]


@helper
def _count_leaf(counter: Counter, source: int, low: int, log_q: float) -> None:
    """Finish the two sets that differ in variable 0. With it, every item is a cell."""
    tile, levels = counter.tile, counter.levels
    size, keys, weights = levels.sizes[source], levels.keys[source], levels.weights[source]
    cell_bits, item_bits = -1 << KEY_BITS | tile.fields[low], -1 << KEY_BITS | tile.fields[low + 1]
    cell_weights, item_weights = levels.weights[0], levels.weights[1]
    keys[size] = -1
    cells = items = cell_weight = item_weight = 0
    for i in range(size):
        change = keys[i] ^ keys[i + 1]
        item_ends, cell_ends = -int(change & item_bits != 0), -int(change & cell_bits != 0)
        cell_weight, item_weight = cell_weight + weights[i], item_weight + weights[i]
        cell_weights[np.uint64(cells)], item_weights[np.uint64(items)] = cell_weight, item_weight
        cells, items = cells - cell_ends, items - item_ends
        cell_weight, item_weight = cell_weight & ~cell_ends, item_weight & ~item_ends
    _add_cells(counter, source, low, cell_weights[:cells], log_q)
    _add_cells(counter, source, low + 1, item_weights[:items], log_q)


@helper
def _add_cells(counter: Counter, source: int, low: int, counts: np.ndarray, log_q: float) -> None:
    tile, terms, levels = counter.tile, counter.terms, counter.levels
    k, total = tile.term_classes[low], 0
    for count in counts:
        total += terms.values[slot_of(terms, tile, log_q, count), k]
    levels.set_sums[low] += total
    levels.set_cells[low] += levels.cells[source] + len(counts)


@helper
def _write_tile(counter: Counter, depth: int, log_q: float, out: np.ndarray) -> None:
    variables, tile, terms, _, levels, _ = counter
    formula, grid, sums, cells = terms.formula, terms.grid, levels.set_sums, levels.set_cells
    set_terms = terms.spread[
        spread_slot_of(terms, tile, 0.0 if formula.cell_term == SHARED_PRIOR else log_q, 0)
    ]
    per_step, fine_steps = 1 / grid, terms.fine_grid / grid
    for low in range(len(out)):
        units = cells[low] * cell_unit(formula, log_q + tile.set_log_q[low]) * per_step
        out[low] = (np.rint(units) + np.rint(sums[low] * fine_steps) + set_terms[low]) * grid
    if not _within_limits(variables, tile, depth, log_q, len(out) - 1):
        for low in range(len(out)):
            out[low] = out[low] if _within_limits(variables, tile, depth, log_q, low) else np.nan
