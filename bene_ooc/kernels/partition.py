"""Partition refinement: the cells of S + j are the cells of S, each split by column j."""

from typing import NamedTuple

import numpy as np

from bene_ooc.kernels.jit import fill, routine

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


@routine
def refine(stack: Partitions, depth: int, column: np.ndarray, arity: int) -> None:
    """Write the partition at `depth`, split by a column, to `depth + 1`."""
    source, target = stack.entries[depth, : stack.sizes[depth]], stack.entries[depth + 1]
    ends = stack.buckets[: arity + 1]
    fill(ends, 0)
    for entry in source:
        ends[column[entry & ROW] + 1] += 1
    for value in range(arity):
        ends[value + 1] += ends[value]
    for entry in source:
        value = column[entry & ROW]
        target[ends[value]] = entry
        ends[value] += 1
    kept = start = cell = 0
    for value in range(arity):
        end, first = np.int64(ends[value]), True
        for i in range(start, end):
            entry = target[i]
            last = (i + 1 == end) | ((entry ^ target[min(i + 1, end - 1)]) > ROW)
            target[kept] = cell << CELL_SHIFT | entry & ROW
            kept += not (first & last & (stack.weights[entry & ROW] == 1))
            cell += last
            first = last
        start = end
    stack.sizes[depth + 1] = kept
    stack.singles[depth + 1] = stack.singles[depth] + len(source) - kept
