"""The counts of every variable in each cell of a parent set, so that one pass serves all its children.

Each level of each variable has a lane, and a row of the data is a bit for each of its lanes. Adding a
parent moves only the rows that lack its commonest value to new cells; the old cells keep the difference.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse.vectors import ROW_BYTES, add_where, aligned_rows, difference
from bene_ooc.jit.compiler import as_int, copy, helper, routine
from bene_ooc.scores.discrete.coded import Coded

SHORT_COUNTS = 1 << 16  # with fewer rows, a counter takes two bytes


class Rows(NamedTuple):
    """The data, by bit."""

    lanes: np.ndarray  # [bit + 1]: its first, which is that of its commonest value
    flags: np.ndarray  # [group of lanes, row]
    weights: np.ndarray  # [row]
    starts: np.ndarray  # [bit + 1], in the next two
    rare_rows: np.ndarray  # those that lack the bit's commonest value
    rare_values: np.ndarray  # the lane that they have, from the bit's first


class Tallies(NamedTuple):
    """A table for each set on the path of a walk. No cell is empty."""

    counts: np.ndarray  # [place, lane]; place 0 stays zero
    places: np.ndarray  # [depth, group of lanes]: of its first cell
    cells: np.ndarray  # [depth]
    totals: np.ndarray  # [depth, cell]
    cell_of: np.ndarray  # [depth, row]
    moves: np.ndarray  # scratch [cell * arity + value]: the cell that such rows go to
    targets: np.ndarray  # scratch [rare row]: the same
    origins: np.ndarray  # scratch [new cell]


def _counter_type(coded: Coded) -> np.dtype:
    return np.dtype(np.uint16 if coded.data.rows < SHORT_COUNTS else np.uint32)


def lane_groups(coded: Coded) -> int:
    return -(-sum(coded.arities) * _counter_type(coded).itemsize // ROW_BYTES)


def _most_cells(coded: Coded, size: int) -> list[int]:
    largest = sorted(coded.arities, reverse=True)
    most = min(len(coded.data.weights), int(math.exp(min(coded.max_log_q, 30))) + 1)
    return [min(math.prod(largest[:depth]), most) for depth in range(size + 1)]


def new_rows(coded: Coded) -> Rows:
    kind, count = _counter_type(coded), len(coded.data.weights)
    width, lanes = ROW_BYTES // kind.itemsize, np.cumsum([0, *coded.arities])
    # In sorted order, each row would wait for the one before it, which is mostly in the same cell.
    order, every = np.random.default_rng(0).permutation(count), np.arange(count)
    flags, rare_rows, rare_values = np.zeros((lane_groups(coded), count), np.uint32), [], []
    for column, first, arity in zip(coded.scope.variables, lanes, coded.arities, strict=False):
        values = coded.data.columns[column][order]
        values = np.argsort(np.argsort(-np.bincount(values, minlength=arity)))[values]
        flags[(first + values) // width, every] |= (1 << (first + values) % width).astype(np.uint32)
        rare_rows.append(np.flatnonzero(values).astype(np.uint32))
        rare_values.append(values[rare_rows[-1]].astype(np.uint16))
    starts = np.cumsum([0, *map(len, rare_rows)])
    weights = coded.data.weights[order].astype(kind)
    return Rows(lanes, flags, weights, starts, np.concatenate(rare_rows), np.concatenate(rare_values))


def new_tallies(coded: Coded, size: int) -> Tallies:
    """For parent sets of up to that size."""
    cells, groups, rows = _most_cells(coded, size), lane_groups(coded), len(coded.data.weights)
    places = np.cumsum([1, *np.repeat(cells, groups)])
    counts = aligned_rows(int(places[-1]), _counter_type(coded))
    counts[0] = 0
    return Tallies(
        counts=counts,
        places=places[:-1].reshape(size + 1, groups),
        cells=np.ones(size + 1, np.int64),
        totals=np.full((size + 1, cells[-1]), coded.data.rows, np.uint32),
        cell_of=np.zeros((max(size, 1), rows), np.uint32),
        moves=np.empty(cells[max(size - 1, 0)] * max(coded.arities), np.uint32),
        targets=np.empty(rows, np.uint32),
        origins=np.empty(cells[-1], np.uint32),
    )


def held_bytes(coded: Coded, size: int) -> int:
    """What `new_rows` and `new_tallies` allocate."""
    cells, groups = _most_cells(coded, size), lane_groups(coded)
    per_row = 4 * groups + sum(12 - 12 // arity for arity in coded.arities) + 4 * size + 80
    scratch = 4 * cells[max(size - 1, 0)] * max(coded.arities) + 4 * (size + 2) * cells[-1]
    return per_row * len(coded.data.weights) + ROW_BYTES * groups * sum(cells) + scratch


@helper
def lane_column(tallies: Tallies, depth: int, lane: int) -> tuple[slice, int]:
    """Where `counts` has a lane's count in each cell."""
    width = ROW_BYTES // tallies.counts.itemsize
    first = tallies.places[depth, lane // width]
    return slice(first, first + tallies.cells[depth]), lane % width


@helper
def mark_groups(rows: Rows, bits: np.ndarray, needed: np.ndarray) -> None:
    width = ROW_BYTES // rows.weights.itemsize
    for bit in bits:
        for group in range(rows.lanes[bit] // width, (rows.lanes[bit + 1] - 1) // width + 1):
            needed[group] = True


@routine
def count_all(rows: Rows, tallies: Tallies) -> None:
    """The one cell of the empty set."""
    for group in range(len(rows.flags)):
        place = tallies.places[0, group]
        difference(tallies.counts, place, 0, 0)
        for row in range(len(rows.weights)):
            add_where(tallies.counts, place, rows.flags[group, row], rows.weights[row])


@helper
def _open_cells(rows: Rows, tallies: Tallies, depth: int, bit: int) -> None:
    """In each cell, the first value that occurs stays, and every other one gets a new cell."""
    arity, cells = rows.lanes[bit + 1] - rows.lanes[bit], tallies.cells[depth]
    totals, fresh = tallies.totals[depth + 1], cells
    for value in range(arity):
        counts = tallies.counts[lane_column(tallies, depth, rows.lanes[bit] + value)]
        for cell in range(cells):
            target = cell
            if value == 0 or totals[cell] == 0:
                totals[cell] = counts[cell]
            elif counts[cell]:
                target, totals[fresh], tallies.origins[fresh] = fresh, counts[cell], cell
                fresh += 1
            tallies.moves[cell * arity + value] = target
    tallies.cells[depth + 1] = fresh


@helper
def split(rows: Rows, tallies: Tallies, depth: int, bit: int, needed: np.ndarray) -> int:
    """Make the next table, in the needed groups of lanes, and clear those marks. Returns the rows moved."""
    _open_cells(rows, tallies, depth, bit)
    start, end, arity = rows.starts[bit], rows.starts[bit + 1], rows.lanes[bit + 1] - rows.lanes[bit]
    rare, values, targets = rows.rare_rows[start:end], rows.rare_values[start:end], tallies.targets
    counts, cell_of, old = tallies.counts, tallies.cell_of[depth], tallies.cells[depth]
    for i in range(len(rare)):
        targets[i] = tallies.moves[np.uint64(cell_of[rare[i]] * arity + values[i])]
    rounds = 1
    for group in range(len(needed)):
        if not needed[group]:
            continue
        needed[group], rounds = False, rounds + 1
        source = tallies.places[depth, group]
        place = tallies.places[depth + 1, group]
        flags = rows.flags[group]
        for cell in range(old, tallies.cells[depth + 1]):
            difference(counts, place + cell, 0, 0)
        for i in range(len(rare)):
            add_where(counts, place + as_int(targets[i]), flags[rare[i]], rows.weights[rare[i]])
        for cell in range(old):  # this also wipes what the rows that stayed have just added
            difference(counts, place + cell, source + cell, 0)
        for cell in range(old, tallies.cells[depth + 1]):
            origin = place + as_int(tallies.origins[cell])
            difference(counts, origin, origin, place + cell)
    if depth + 1 < len(tallies.cell_of):
        moved = tallies.cell_of[depth + 1]
        copy(moved, cell_of)
        for i in range(len(rare)):
            moved[rare[i]] = targets[i]
    return rounds * (len(rare) + tallies.cells[depth + 1])
