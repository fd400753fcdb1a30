"""The buffers and tables that `counting.py` works with."""

import math
from collections.abc import Sequence

import numpy as np

from bene_ooc.scores.discrete.coded import Coded
from bene_ooc.scores.discrete.counting import KEY_BITS, Counter, Levels, Variables
from bene_ooc.scores.discrete.formula import SHARED_PRIOR
from bene_ooc.scores.discrete.partition import new_partitions
from bene_ooc.scores.discrete.small_cells import new_histogram
from bene_ooc.scores.discrete.term_cache import CACHE_ROWS, SPREAD_ROWS, Terms, Tile
from bene_ooc.scores.protocol import MAX_TILE_BITS

_MAX_CLASSES = 64


def widest_tile(coded: Coded) -> int:
    """The most low bits whose values fit a key and whose sets fall into few classes."""
    bits = min(MAX_TILE_BITS, coded.n)
    while (
        sum(_key_widths(coded.arities[:bits])) > KEY_BITS
        or len(set(_subset_sums(coded.log_arities[:bits]).tolist())) > _MAX_CLASSES
    ):
        bits -= 1
    return bits


def _describe_tile(coded: Coded, bits: int) -> tuple[Tile, np.ndarray]:
    """The tile, and the order of the rows by their keys, in which variable 0 is the most significant."""
    widths = _key_widths(coded.arities[:bits])
    keys = np.zeros(len(coded.data.weights), np.int64)
    for column, width in zip(coded.scope.variables, widths, strict=False):
        keys <<= width
        keys |= coded.data.columns[column]
    fields = np.array(
        [(1 << width) - 1 << sum(widths[bit + 1 :]) for bit, width in enumerate(widths)], np.int64
    )
    class_log_q, classes = np.unique(_subset_sums(coded.log_arities[:bits]), return_inverse=True)
    classes = classes.astype(np.uint8)
    term_classes = classes if coded.formulas[0].cell_term == SHARED_PRIOR else np.zeros_like(classes)
    padded = np.pad(fields, (0, MAX_TILE_BITS - bits))
    tile = Tile(keys, _subset_sums(fields), classes, term_classes, class_log_q, class_log_q[classes], padded)
    return tile, np.argsort(keys).astype(np.int32)


def new_counter(coded: Coded, table: int, bits: int) -> Counter:
    data, (tile, order) = coded.data, _describe_tile(coded, bits)
    columns, arities = np.array(coded.scope.variables), np.array(coded.arities)
    variables = Variables(data.columns, columns, arities, coded.log_arities, coded.max_size, coded.max_log_q)
    cache = (
        np.full(CACHE_ROWS, -1),
        np.zeros(CACHE_ROWS),
        np.empty((CACHE_ROWS, len(tile.class_log_q)), np.int64),
        np.full((SPREAD_ROWS, 2), -1.0),
        np.empty((SPREAD_ROWS, 1 << bits), np.int64),
    )
    terms = Terms(coded.formulas[table], coded.grid, coded.fine_grid, *cache)
    stack = new_partitions(order, data.weights, _stack_depth(coded, bits), max(coded.arities))
    items = _most_items(coded, bits) + 1
    levels = Levels(
        keys=np.empty((bits + 2, items), np.int64),
        weights=np.empty((bits + 2, items), np.uint32),
        sizes=np.zeros(bits + 2, np.int64),
        cells=np.zeros(bits + 2, np.int64),
        class_sums=np.zeros(int(tile.term_classes.max()) + 1, np.int64),
        retired=np.empty(items, np.uint32),
        pairs=np.empty((items // 2 + 1, 3), np.int64),
        set_cells=np.zeros(1 << bits, np.int64),
        set_sums=np.zeros(1 << bits, np.int64),
    )
    return Counter(variables, tile, terms, stack, levels, new_histogram())


def counter_bytes(coded: Coded, bits: int) -> int:
    """What `new_counter` allocates."""
    stack = (8 * (_stack_depth(coded, bits) + 1) + 20) * len(coded.data.weights)  # with keys and their order
    return (
        stack
        + (12 * bits + 40) * _most_items(coded, bits)
        + 8 * CACHE_ROWS * (_MAX_CLASSES + 2)
        + (8 * SPREAD_ROWS << bits)
    )


def _stack_depth(coded: Coded, bits: int) -> int:
    return min(coded.n - bits, coded.max_size)


def _most_items(coded: Coded, bits: int) -> int:
    """Items are distinct in their cell or their key."""
    cells = math.prod(sorted(coded.arities[bits:], reverse=True)[: coded.max_size])
    return min(len(coded.data.weights), cells * math.prod(coded.arities[:bits]))


def _key_widths(arities: Sequence[int]) -> list[int]:
    return [max(1, (arity - 1).bit_length()) for arity in arities]


def _subset_sums(values: np.ndarray) -> np.ndarray:
    sums = np.zeros(1, values.dtype)
    for value in values:
        sums = np.concatenate((sums, sums + value))
    return sums
