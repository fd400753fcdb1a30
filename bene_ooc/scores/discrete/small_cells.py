"""Cells of few rows, counted in all sets of a tile at once, with a byte for each set.

Two items are together in the sets that lack every variable in which they differ. So a cell's items are
added one by one: in each set an item joins so many earlier rows, which moves one cell of that set from
one count to another. The number of cells with each count then gives F.
"""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, fill, helper, lowest_bit, routine
from bene_ooc.jit.lanes import LANES, add_where_absent, aligned, fields_met, no_lanes, tally_equal
from bene_ooc.scores.discrete.term_cache import Terms, Tile, spread_slot_of

MOST_ROWS = 62  # so that one integer has a bit for each count


class Histogram(NamedTuple):
    """How many cells have each count."""

    split: np.ndarray  # [count, set]: of the cells with several items. Count 0 holds minus their number.
    whole: np.ndarray  # [count]: of the cells that are the same in all sets


def new_histogram() -> Histogram:
    split = aligned((MOST_ROWS + 1) * LANES, np.uint8).reshape(-1, LANES)
    return Histogram(split, np.zeros(MOST_ROWS + 1, np.int64))


@helper
def add_cell(histogram: Histogram, keys: np.ndarray, weights: np.ndarray, fields: np.ndarray) -> int:
    """Returns a bit for each count that the cell can have in some set."""
    sums = as_int(1)
    for i in range(len(keys)):
        joined, weight, rest = no_lanes(), as_int(weights[i]), sums
        for j in range(i):
            joined = add_where_absent(joined, fields_met(fields, keys[i] ^ keys[j]), weights[j])
        while rest:
            count = lowest_bit(rest)
            tally_equal(histogram.split[np.uint64(count)], joined, count, -1)
            tally_equal(histogram.split[np.uint64(count + weight)], joined, count, 1)
            rest &= rest - 1
        sums |= sums << weight
    return sums


@routine
def empty_into(
    histogram: Histogram, used: int, source: tuple[Terms, Tile, float], sums: np.ndarray, cells: np.ndarray
) -> None:
    """Add the terms and the number of the cells to each set's, for the counts in the mask `used`."""
    terms, tile, log_q = source
    missing, whole, rest = histogram.split[0], 0, used & ~1
    while rest:
        count = lowest_bit(rest)
        split, alike = histogram.split[count], histogram.whole[count]
        if count > 1:  # a cell of one row has no term
            values = terms.spread[spread_slot_of(terms, tile, log_q, count)]
            for low in range(len(sums)):
                sums[low] += (split[low] + alike) * values[low]
        fill(split, 0)
        histogram.whole[count], whole = 0, whole + alike
        rest &= rest - 1
    for low in range(len(cells)):
        cells[low] += whole + (-as_int(missing[low]) & 255)
    fill(missing, 0)
