"""Step 1: local scores, stored as F(S) for every set S of a live tile."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bene_ooc.bounds.parent_sets import live_tiles
from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Job
from bene_ooc.scores.discrete import counting
from bene_ooc.scores.discrete.counting import CACHE_ROWS, KEY_BITS, Counter, Levels, Terms, Tile, Variables
from bene_ooc.scores.discrete.partition import new_partitions
from bene_ooc.scores.discrete.terms import BDEU
from bene_ooc.steps.best_parents_kernel import Tiles
from bene_ooc.store import names
from bene_ooc.store.blocks import Written

MAX_TILE_BITS = 8
_MAX_CLASSES = 64


def compute_block(job: Job, index: int) -> Written:
    firsts = live_tiles.load(job).in_block(index)
    scores = job.room(0, job.layout.block_size)[: len(firsts) * job.layout.tile_size].reshape(len(firsts), -1)
    tile, order = job.shared("tile", lambda job: describe_tile(job.problem, job.layout.tile_bits))
    with job.store.writer(names.block(names.LOCAL_SCORES, index)) as writer:
        writer.add("tiles", firsts)
        for table in range(len(job.problem.formulas)):
            # A counter's cache of terms takes longer to fill than a sparse block takes to count.
            make = partial(new_counter, job.problem, table, tile, order)
            counting.count_tiles(job.own("counter", table, make), firsts, scores, job.stop)
            job.check_stop()
            writer.add(dataset_name(job.problem, table), scores)
            job.remember(names.LOCAL_SCORES, index, Tiles(firsts, scores), dataset_name(job.problem, table))
        return writer.finish({"tiles": len(firsts)})


def dataset_name(problem: Problem, table: int) -> str:
    return f"scores_arity_{problem.child_arities[table]}" if table else "scores"


def widest_tile(problem: Problem) -> int:
    """The most low bits whose values fit a key and whose sets fall into few classes."""
    bits = min(MAX_TILE_BITS, problem.n)
    while problem.counted and (
        sum(_key_widths(problem.arities[:bits])) > KEY_BITS
        or len(np.unique(_subset_sums(problem.log_arities[:bits]))) > _MAX_CLASSES
    ):
        bits -= 1
    return bits


def describe_tile(problem: Problem, bits: int) -> tuple[Tile, np.ndarray]:
    """The tile, and the order of the rows by their keys, in which variable 0 is the most significant."""
    widths = _key_widths(problem.arities[:bits])
    keys = np.zeros(len(problem.data.weights), np.int64)
    for column, width in zip(problem.variables, widths, strict=False):
        keys <<= width
        keys |= problem.data.columns[column]
    fields = np.array(
        [(1 << width) - 1 << sum(widths[bit + 1 :]) for bit, width in enumerate(widths)], np.int64
    )
    class_log_q, classes = np.unique(_subset_sums(problem.log_arities[:bits]), return_inverse=True)
    classes = classes.astype(np.uint8)
    term_classes = classes if problem.formulas[0].kind == BDEU else np.zeros_like(classes)
    return Tile(keys, _subset_sums(fields), classes, term_classes, class_log_q), np.argsort(keys).astype(
        np.int32
    )


def new_counter(problem: Problem, table: int, tile: Tile, order: np.ndarray) -> Counter:
    data, bits = problem.data, len(tile.fields).bit_length() - 1
    columns, arities = np.array(problem.variables), np.array(problem.arities)
    variables = Variables(
        data.columns, columns, arities, problem.log_arities, problem.max_size, problem.max_log_q
    )
    cache = (
        np.full(CACHE_ROWS, -1),
        np.zeros(CACHE_ROWS),
        np.empty((CACHE_ROWS, len(tile.class_log_q)), np.int64),
    )
    terms = Terms(problem.formulas[table], problem.grid, problem.fine_grid, *cache)
    stack = new_partitions(order, data.weights, _stack_depth(problem, bits), max(problem.arities))
    items = _most_items(problem, bits) + 1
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
    return Counter(variables, tile, terms, stack, levels)


def counter_bytes(problem: Problem, bits: int) -> int:
    """What `new_counter` allocates."""
    stack = 8 * (_stack_depth(problem, bits) + 1) * len(problem.data.weights)
    return stack + (12 * bits + 40) * _most_items(problem, bits) + 8 * CACHE_ROWS * (_MAX_CLASSES + 2)


def _stack_depth(problem: Problem, bits: int) -> int:
    return min(problem.n - bits, problem.max_size)


def _most_items(problem: Problem, bits: int) -> int:
    """Items are distinct in their cell or their key."""
    cells = math.prod(sorted(problem.arities[bits:], reverse=True)[: problem.max_size])
    return min(len(problem.data.weights), cells * math.prod(problem.arities[:bits]))


def _key_widths(arities: Sequence[int]) -> list[int]:
    return [max(1, (arity - 1).bit_length()) for arity in arities]


def _subset_sums(values: np.ndarray) -> np.ndarray:
    sums = np.zeros(1, values.dtype)
    for value in values:
        sums = np.concatenate((sums, sums + value))
    return sums
