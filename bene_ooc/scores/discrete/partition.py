"""Partition refinement: the cells of S + j are the cells of S, each split by column j."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import fill, helper, routine

ROW = 0xFFFFFFFF
CELL_SHIFT = 32


class Partitions(NamedTuple):
    """A stack of ever finer partitions. A cell's rows are adjacent, and keep the order of depth 0."""

    weights: np.ndarray  # [row]
    entries: np.ndarray  # [depth, position]: cell << CELL_SHIFT | row
    sizes: np.ndarray  # [depth]
    singles: np.ndarray  # [depth]: cells of one row, which are dropped from the entries
    buckets: np.ndarray  # [largest arity + 1]


def new_partitions(order: np.ndarray, weights: np.ndarray, depth: int, arity: int) -> Partitions:
    entries = np.empty((depth + 1, len(order)), np.int64)
    entries[0] = order
    sizes = np.full(depth + 1, len(order), np.int64)
    return Partitions(weights, entries, sizes, np.zeros(depth + 1, np.int64), np.empty(arity + 1, np.uint32))


@helper
def fits_lanes(arity: int, size: int) -> bool:
    """Whether a counting sort can keep its counters as four 16-bit lanes of one register.

    Counters in memory make each row wait for the one before, which mostly has the same value.
    """
    return (arity <= 4) & (size < 1 << 15)


@helper
def lane_of(value: int) -> int:
    return 1 << 16 * value


@helper
def lane_starts(counts: int) -> int:
    return counts * 0x0001_0001_0001_0000


@helper
def next_place(lanes: int, value: int) -> tuple[int, int]:
    return lanes >> 16 * value & 0xFFFF, lanes + lane_of(value)


@helper
def sort_by(stack: Partitions, depth: int, column: np.ndarray, arity: int) -> None:
    """Copy the entries at `depth` to `depth + 1` by a stable counting sort on a column."""
    source, ends = stack.entries[depth, : stack.sizes[depth]], stack.buckets[: arity + 1]
    target = stack.entries[depth + 1, : len(source)]
    if fits_lanes(arity, len(source)):
        lanes = 0
        for entry in source:
            lanes += lane_of(column[entry & ROW])
        lanes = lane_starts(lanes)
        for entry in source:
            place, lanes = next_place(lanes, column[entry & ROW])
            target[place] = entry
        return
    fill(ends, 0)
    for entry in source:
        ends[column[entry & ROW] + 1] += 1
    for value in range(arity):
        ends[value + 1] += ends[value]
    for entry in source:
        target[ends[column[entry & ROW]]] = entry
        ends[column[entry & ROW]] += 1


@routine
def refine(stack: Partitions, depth: int, column: np.ndarray, arity: int) -> None:
    """Write the partition at `depth`, split by a column, to `depth + 1`."""
    sort_by(stack, depth, column, arity)
    target = stack.entries[depth + 1, : stack.sizes[depth]]
    kept, cell, first = 0, 0, 1
    for i in range(len(target)):
        entry, following = target[i], target[np.uint64(min(i + 1, len(target) - 1))]
        apart = ((entry ^ following) > ROW) | (column[entry & ROW] != column[following & ROW])
        last = int(apart | (i + 1 == len(target)))
        target[np.uint64(kept)] = cell << CELL_SHIFT | entry & ROW
        kept += 1 - (first & last & int(stack.weights[entry & ROW] == 1))
        cell += last
        first = last
    stack.sizes[depth + 1] = kept
    stack.singles[depth + 1] = stack.singles[depth] + len(target) - kept
