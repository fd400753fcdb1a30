"""Between the kept families and each child's dense table over the sets of one block."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import fill, helper, kernel, lowest_bit, popcount
from bene_ooc.queries.posterior import packed
from bene_ooc.queries.posterior.packed import ZERO, plus, times, to_float
from bene_ooc.queries.posterior.transforms import TILE, TILE_BITS, sum_subsets, sum_supersets


class Scale(NamedTuple):
    """How a local score becomes a packed weight, w(v, P) = exp(local(v, P) - tops[v])."""

    tops: np.ndarray
    precision: int


class Extremes(NamedTuple):
    """What is known of each child's kept families."""

    counts: np.ndarray
    tops: np.ndarray  # of their scores
    bottoms: np.ndarray
    log_cells: np.ndarray  # the largest ln q of their parents


class Tables(NamedTuple):
    """For some children, a packed number for each set of a block that lacks the child."""

    base: int
    bits: int  # of the block
    children: int
    values: np.ndarray
    starts: np.ndarray  # [child + 1]: of its table in `values`
    used: np.ndarray  # [child, tile]: whether a family's parents have these low bits
    spare: np.ndarray  # a tile


@kernel
def measure(families: np.ndarray, log_arities: np.ndarray, out: Extremes) -> None:
    widest = log_arities[len(log_arities) - 1]
    for i in range(len(log_arities)):
        widest = max(widest, log_arities[i])
    for family in families:
        v, rest, log_q = family.child, family.parents, 0.0
        out.counts[v] += 1
        out.tops[v], out.bottoms[v] = max(out.tops[v], family.score), min(out.bottoms[v], family.score)
        if popcount(rest) * widest > out.log_cells[v]:
            while rest:
                log_q, rest = log_q + log_arities[lowest_bit(rest)], rest & rest - 1
            out.log_cells[v] = max(out.log_cells[v], log_q)


@helper
def weight_of(family: np.void, scale: Scale) -> int:
    return packed.exp(family.score - scale.tops[family.child], scale.precision)  # type: ignore[attr-defined]


@helper
def matters(child: int, parents: int, children: int, within: int) -> bool:
    return (children >> child & 1 == 1) & (parents & ~within == 0)


@helper
def span_of(tables: Tables, child: int) -> slice:
    return slice(tables.starts[child], tables.starts[child + 1])


@helper
def place_of(low: int, child: int) -> int:
    """Of a set's low bits in the child's table, which has no bit for the child."""
    below = (1 << child) - 1
    return low & below | low >> 1 & ~below


@kernel
def scatter(families: np.ndarray, scale: Scale, tables: Tables) -> None:
    """Add the weight of each family that fits in a set of the block at the low bits of its parents."""
    free = (1 << tables.bits) - 1
    for family in families:
        v = family.child
        if matters(v, family.parents, tables.children, tables.base | free):
            table, place = tables.values[span_of(tables, v)], place_of(family.parents & free, v)
            if not tables.used[v, place >> TILE_BITS]:
                tables.used[v, place >> TILE_BITS] = True
                fill(table[place & -TILE :][:TILE], ZERO)
            table[place] = plus(table[place], weight_of(family, scale), scale.precision)


@kernel
def transform(tables: Tables, upward: bool, precision: int) -> None:
    """Sum every child's table over subsets, or else over supersets."""
    for v in range(len(tables.used)):
        if tables.children >> v & 1 and upward:
            sum_subsets(tables.values[span_of(tables, v)], tables.used[v], tables.spare, precision)
        elif tables.children >> v & 1:
            sum_supersets(tables.values[span_of(tables, v)], tables.used[v], tables.spare, precision)


@kernel
def gather(families: np.ndarray, scale: Scale, tables: Tables, unit: int, out: np.ndarray) -> None:
    """Add each family's weight times its entry, over the power of two `unit`, to `out[child, byte, value]`.

    A family counts once for every byte of its parents' mask, which is quicker than once for every parent.
    """
    free = (1 << tables.bits) - 1
    for family in families:
        v, parents = family.child, family.parents
        if matters(v, parents, tables.children, tables.base | free):
            entry = tables.values[span_of(tables, v)][place_of(parents & free, v)]
            mass = to_float(times(entry, weight_of(family, scale), scale.precision) - unit, scale.precision)
            for byte in range(out.shape[1]):
                out[v, byte, parents >> 8 * byte & 255] += mass
