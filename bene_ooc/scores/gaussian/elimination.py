"""F from determinants, by eliminating a set's variables from the highest bit down.

That order depends on the set alone, so F is the same to the last bit in any tile, and outside one.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, kernel, lowest_bit, popcount, routine
from bene_ooc.jit.subsets import bit_length
from bene_ooc.scores.gaussian.form import LEAST_PIVOT

_ROOT_OF_HALF = 0x3FE6A09E667F3BCD  # as a float64


class Matrix(NamedTuple):
    """A `Form`, by bit."""

    unit: np.ndarray
    log_scales: np.ndarray
    varying: np.ndarray
    terms: np.ndarray
    weights: np.ndarray
    grid: float
    max_size: int  # larger sets are in no permitted family


class Eliminator(NamedTuple):
    """All that one thread needs for tiles. A node is a set of the tile, with its bits reversed."""

    matrix: Matrix
    stack: np.ndarray  # [depth, a, b]: what is left once so many high variables are eliminated
    log_dets: np.ndarray  # [depth]
    entries: np.ndarray  # [a, b, node]
    nodes: np.ndarray  # [(ln det, 1 / pivot), node]
    reversed_bits: np.ndarray  # [node]
    varying: int  # as a mask


@helper
def log_pivot(x: float) -> float:
    """ln x by the series of artanh, which vectorises and is alike on all machines. -inf if x is noise."""
    bits = np.float64(x).view(np.int64)
    exponent = bits - _ROOT_OF_HALF >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    series = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19 + z * (1 / 21)))))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * series))))
    return exponent * math.log(2) + 2 * s * series if x > LEAST_PIVOT / 2 else -np.inf


@routine
def eliminate(source: np.ndarray, k: int, target: np.ndarray) -> None:
    """The lower triangle of the first k variables, given variable k: a Schur complement."""
    inverse, row = 1 / source[k, k], source[k]
    for a in range(k):
        factor = row[a] * inverse
        for b in range(a + 1):
            target[a, b] = source[a, b] - factor * row[b]


@helper
def _rounded(matrix: Matrix, size: int, log_det: float) -> float:
    place = np.uint64(size)
    return np.rint((matrix.terms[place] - matrix.weights[place] * log_det) * (1 / matrix.grid)) * matrix.grid


@kernel
def score_sets(matrix: Matrix, sets: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Each row of `sets` has its members, highest first."""
    last = sets.shape[1] - 1
    for i in range(len(sets)):
        size, log_det = 0, 0.0
        for a in range(last + 1):
            for b in range(a + 1):
                work[a, b] = matrix.unit[sets[i, last - a], sets[i, last - b]]
        for k in range(last, -1, -1):
            log_det += log_pivot(work[k, k]) + matrix.log_scales[sets[i, last - k]]
            size += matrix.varying[sets[i, last - k]]
            eliminate(work, k, work)
        out[i] = _rounded(matrix, size, log_det)


@kernel
def score_tiles(state: Eliminator, tiles: np.ndarray, out: np.ndarray, stop: np.ndarray) -> None:
    """Write F to a row of `out` per tile, given by its first set."""
    matrix, previous = state.matrix, as_int(0)
    for i in range(len(tiles)):
        if stop[0]:
            return
        high = tiles[i]
        _move_stack(state, previous, high)
        _split_nodes(state, popcount(high))
        previous, row = high, out[i]
        for low in range(len(row)):
            log_det = state.nodes[0, state.reversed_bits[low]]
            value = _rounded(matrix, popcount(high + low & state.varying), log_det)
            row[low] = value if popcount(high + low) <= matrix.max_size else np.nan


@helper
def _move_stack(state: Eliminator, previous: int, high: int) -> None:
    """Keep what the variables above the highest one in which the two sets differ have left."""
    top = bit_length(high ^ previous)
    depth = popcount(high >> top)
    for bit in range(top - 1, -1, -1):
        if high >> bit & 1:
            more = log_pivot(state.stack[depth, bit, bit]) + state.matrix.log_scales[bit]
            state.log_dets[depth + 1] = state.log_dets[depth] + more
            eliminate(state.stack[depth], bit, state.stack[depth + 1])
            depth += 1


@helper
def _split_nodes(state: Eliminator, depth: int) -> None:
    """Each of the tile's variables doubles the nodes: the new half takes it."""
    entries, log_dets, inverses = state.entries, state.nodes[0], state.nodes[1]
    bits, count = lowest_bit(len(log_dets)), 1
    log_dets[0] = state.log_dets[depth]
    for a in range(bits):
        for b in range(a + 1):
            entries[a, b, 0] = state.stack[depth, a, b]
    for k in range(bits - 1, -1, -1):
        pivots, taken, log_scale = entries[k, k], log_dets[count:], state.matrix.log_scales[k]
        for i in range(count):
            taken[i], inverses[i] = log_dets[i] + (log_pivot(pivots[i]) + log_scale), 1 / pivots[i]
        for a in range(k):
            for b in range(a + 1):
                old, new, left, right = entries[a, b], entries[a, b, count:], entries[k, a], entries[k, b]
                for i in range(count):
                    new[i] = old[i] - left[i] * inverses[i] * right[i]
        count *= 2
