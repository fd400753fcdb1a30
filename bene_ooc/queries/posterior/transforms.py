"""Sums over all subsets or supersets in a table of packed numbers, one variable at a time (Yates 1937).

Most tiles of a child's table hold no family, so `used` marks those that do, and the others cost little.
"""

import numpy as np

from bene_ooc.jit.compiler import copy, fill, helper, routine
from bene_ooc.queries.posterior.packed import ZERO, add_all, plus

TILE_BITS = 8
TILE = 1 << TILE_BITS


@helper
def _sum_lowest_bit(source: np.ndarray, target: np.ndarray, upward: bool, precision: int) -> None:
    """Also moves that bit to the top, so that every bit's turn is the same long loop."""
    half = len(source) >> 1
    sums, same = (target[half:], target[:half]) if upward else (target[:half], target[half:])
    for i in range(half):
        without, within = source[2 * i], source[2 * i + 1]
        sums[i], same[i] = plus(without, within, precision), without if upward else within


@routine
def _sum_tile(tile: np.ndarray, spare: np.ndarray, upward: bool, precision: int) -> None:
    source, target, step = tile, spare[: len(tile)], 1
    while step < len(tile):
        _sum_lowest_bit(source, target, upward, precision)
        source, target, step = target, source, 2 * step
    copy(tile, source)


@helper
def _any(flags: np.ndarray) -> bool:
    found = False
    for i in range(len(flags)):
        found |= flags[i]
    return found


@routine
def sum_subsets(table: np.ndarray, used: np.ndarray, spare: np.ndarray, precision: int) -> None:
    """Replace each entry by the sum over its subsets. A tile that is not used stands for zeros."""
    size = min(TILE, len(table))
    for end in range(1, len(table) // size + 1):
        if used[end - 1]:
            _sum_tile(table[(end - 1) * size : end * size], spare, True, precision)
        step = 1
        while not end & step:  # every range of tiles that ends here, while it is in the cache
            start, middle = end - 2 * step, end - step
            lower, upper = table[start * size : middle * size], table[middle * size : end * size]
            in_lower, in_upper = _any(used[start:middle]), _any(used[middle:end])
            if in_lower and in_upper:
                add_all(upper, lower, precision)
            elif in_lower:
                copy(upper, lower)
            elif in_upper:
                fill(lower, ZERO)
            step *= 2
    if not _any(used):
        fill(table, ZERO)


@routine
def sum_supersets(table: np.ndarray, used: np.ndarray, spare: np.ndarray, precision: int) -> None:
    """Replace each entry of a used tile by the sum over its supersets."""
    size = min(TILE, len(table))
    tiles = len(table) // size
    for start in range(tiles):
        step = (start & -start or tiles) >> 1
        while step:  # every range of tiles that begins here
            middle = start + step
            if _any(used[start:middle]):
                add_all(table[start * size : middle * size], table[middle * size :], precision)
            step >>= 1
        if used[start]:
            _sum_tile(table[start * size : (start + 1) * size], spare, False, precision)
