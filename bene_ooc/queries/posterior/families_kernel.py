"""Between the kept families and each child's dense table over the sets of one block."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, fill, helper, kernel, lowest_bit, popcount, routine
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
    parents: np.ndarray  # of up to a tile of one child's families
    weights: np.ndarray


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


@routine
def take_batch(families: np.ndarray, start: int, scale: Scale, tables: Tables) -> tuple[int, int]:
    """Put the next families of one child into `tables`, as far as they fit in a set of the block.

    Returns their number, and where to go on.
    """
    child, outside = families[start].child, ~(tables.base | (1 << tables.bits) - 1)
    count, scores, top = 0, tables.spare.view(np.float64), scale.tops[child]
    for family in families[start : start + TILE]:
        if family.child != child:
            break
        tables.parents[np.uint64(count)], scores[np.uint64(count)] = family.parents, family.score
        count, start = count + (family.parents & outside == 0), start + 1
    count *= tables.children >> child & 1
    for i in range(count):
        tables.weights[i] = packed.exp(scores[i] - top, scale.precision)
    return count, start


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
    free, start = (1 << tables.bits) - 1, 0
    while start < len(families):
        v = as_int(families[start].child)
        count, start = take_batch(families, start, scale, tables)
        table, used = tables.values[span_of(tables, v)], tables.used[v]
        for i in range(count):
            place = place_of(tables.parents[i] & free, v)
            if not used[np.uint64(place >> TILE_BITS)]:
                used[place >> TILE_BITS] = True
                fill(table[place & -TILE :][:TILE], ZERO)
            table[np.uint64(place)] = plus(table[np.uint64(place)], tables.weights[i], scale.precision)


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
    free, start, masses = (1 << tables.bits) - 1, 0, tables.spare.view(np.float64)
    while start < len(families):
        v = as_int(families[start].child)
        count, start = take_batch(families, start, scale, tables)
        table, own = tables.values[span_of(tables, v)], out[v]
        for i in range(count):
            entry = table[np.uint64(place_of(tables.parents[i] & free, v))]
            masses[i] = to_float(times(entry, tables.weights[i], scale.precision) - unit, scale.precision)
        for i in range(count):
            for byte in range(len(own)):
                own[byte, np.uint64(tables.parents[i] >> 8 * byte & 255)] += masses[i]
