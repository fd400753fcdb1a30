"""Inclusion and exclusion over sets of sinks, between the sets of two blocks."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, kernel, lowest_bit, routine
from bene_ooc.queries.posterior import precise
from bene_ooc.queries.posterior.families_kernel import Scale, Tables, place_of, span_of, take_batch
from bene_ooc.queries.posterior.precise import Precise, add_to, get, negated, normalised, plus, put, times
from bene_ooc.queries.posterior.transforms import TILE_BITS


class Terms(NamedTuple):
    """For one set U of a block, a term for every set T of the block's variables outside U."""

    parent_sums: np.ndarray  # [child, part, low]: a(v, U)
    high_sinks: int  # the variables above the block that are in every T
    values: np.ndarray  # [part, term]
    unions: np.ndarray  # [term]: the low bits of U + T


@kernel
def scatter(families: np.ndarray, scale: Scale, tables: Tables, parent_sums: np.ndarray) -> None:
    """Add up the weights by the low bits of their parents, and mark their tiles in `tables`."""
    free, start = (1 << tables.bits) - 1, 0
    while start < len(families):
        v = as_int(families[start].child)
        count, start = take_batch(families, start, scale, tables)
        for i in range(count):
            low = tables.parents[i] & free
            add_to(parent_sums[v], low, precise.from_packed(tables.weights[i], scale.precision))
            tables.used[v, place_of(low, v) >> TILE_BITS] = True


@kernel
def sum_subsets(table: np.ndarray) -> None:
    step = 1
    while step < table.shape[1]:
        for start in range(0, table.shape[1], 2 * step):
            for i in range(step):
                add_to(table, start + step + i, get(table, start + i))
        step *= 2


@routine
def _list_terms(terms: Terms, low: int, factor: Precise) -> int:
    """-factor times the product of -a(v, U) over T. Returns their number."""
    values, unions, count, rest = terms.values, terms.unions, 1, terms.high_sinks
    while rest:
        factor = times(factor, negated(get(terms.parent_sums[lowest_bit(rest)], low)))
        rest &= rest - 1
    put(values, 0, negated(factor))
    unions[0], rest = low, len(unions) - 1 & ~low
    while rest:
        sink, more = negated(get(terms.parent_sums[lowest_bit(rest)], low)), unions[count:]
        for i in range(count):
            put(values, count + i, times(get(values, i), sink))
        for i in range(count):
            more[i] = unions[i] | rest & -rest
        count, rest = 2 * count, rest & rest - 1
    if not terms.high_sinks:  # T is never empty
        put(values, 0, precise.ZERO)
    return count


@kernel
def push_forward(terms: Terms, earlier: np.ndarray, sums: np.ndarray) -> None:
    """Add to H(U + T) the terms of every U in `earlier`, which is `sums` itself if no sink is high."""
    for low in range(sums.shape[1]):
        put(earlier, low, normalised(get(earlier, low)))
        for i in range(_list_terms(terms, low, get(earlier, low))):
            add_to(sums, terms.unions[i], get(terms.values, i))


@kernel
def pull_backward(terms: Terms, later: np.ndarray, sums: np.ndarray, by_sink: np.ndarray) -> None:
    """Add to R(U) the terms of every U + T in `later`, and to `by_sink[v]` those with v in T."""
    values = terms.values
    for low in range(sums.shape[1] - 1, -1, -1):
        count, outside = _list_terms(terms, low, precise.ONE), sums.shape[1] - 1 & ~low
        for i in range(count):
            put(values, i, times(get(values, i), get(later, terms.unions[i])))
        for v in range(len(by_sink) - 1, -1, -1):
            if outside >> v & 1:  # the upper half has v: fold it into the lower, and then sum it by itself
                count >>= 1
                _fold(values, 0, count)
                add_to(by_sink[v], low, _total(values, count, count))
        for v in range(len(by_sink)):
            if terms.high_sinks >> v & 1:
                add_to(by_sink[v], low, get(values, 0))
        total = plus(get(sums, low), get(values, 0))
        put(sums, low, total if terms.high_sinks else normalised(total))


@helper
def _fold(values: np.ndarray, start: int, half: int) -> None:
    for i in range(half):
        add_to(values, start + i, get(values, start + half + i))


@helper
def _total(values: np.ndarray, start: int, count: int) -> Precise:
    while count > 1:
        count >>= 1
        _fold(values, start, count)
    return get(values, start)


@kernel
def set_factors(
    tables: Tables, parent_sums: np.ndarray, forward: np.ndarray, by_sink: np.ndarray, precision: int
) -> None:
    """Fill the tables with the factor by which a(v, U) enters the total: H(U) by_sink[v](U) / a(v, U)."""
    for v in range(len(by_sink)):
        for low in range(forward.shape[1] * (tables.children >> v & 1)):
            if not low >> v & 1:
                mass, own = times(get(forward, low), get(by_sink[v], low)), get(parent_sums[v], low)
                factor = (mass[0] / own[0], 0.0, mass[2] - own[2]) if own[0] else precise.ZERO
                tables.values[span_of(tables, v)][place_of(low, v)] = precise.to_packed(factor, precision)


@kernel
def last_packed(sums: np.ndarray, precision: int) -> int:
    return precise.to_packed(get(sums, sums.shape[1] - 1), precision)
