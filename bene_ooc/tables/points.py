"""Change points, and the dense best-parent table that they stand for."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import fill, helper, kernel, larger, lowest_bit, popcount, routine
from bene_ooc.jit.lanes import SCORE_LANES, subset_maxima
from bene_ooc.jit.subsets import best_inside

CACHED_WINDOW, MAX_WINDOW = 1 << 14, 1 << 18  # sets
_THINNED, _WORTH_THINNING = 1 << 12, 128  # sets at a time, which the nearest cache holds; per point


class Points(NamedTuple):
    """Parent sets with their scores, child after child."""

    starts: np.ndarray  # [child + 1]
    parents: np.ndarray
    scores: np.ndarray


@kernel
def group_by_child(families: np.ndarray, base: int, free: int, floors: np.ndarray, out: Points) -> None:
    """Keep the families that can be best for a candidate set made of `base` and some of `free`."""
    fill(floors, -np.inf)
    fill(out.starts, 0)
    for family in families:
        if family.parents & ~base == 0:
            floors[family.child] = larger(family.score, floors[family.child])
    for family in families:
        out.starts[family.child] += (
            family.parents & ~(base | free) == 0 and family.score >= floors[family.child]
        )
    for child in range(len(floors)):
        out.starts[child + 1] += out.starts[child]
    for family in families:
        if family.parents & ~(base | free) == 0 and family.score >= floors[family.child]:
            out.starts[family.child] -= 1
            place = out.starts[family.child]
            out.parents[place], out.scores[place] = family.parents, family.score


@kernel
def keep_relevant(families: np.ndarray, block: tuple[int, int], floors: np.ndarray, out: np.ndarray) -> int:
    """Copy the families that can be best in a block, given as its base and its free bits. -1 if too many.

    `floors` holds each child's best score so far among the subsets of the base.
    """
    (base, free), count = block, 0
    for family in families:
        if family.parents & ~(base | free) == 0 and family.score >= floors[family.child]:
            if count == len(out):
                return -1
            out[count].child, out[count].parents, out[count].score = (
                family.child,
                family.parents,
                family.score,
            )
            count += 1
            if family.parents & ~base == 0:
                floors[family.child] = family.score
    return count


@kernel
def scatter_families(families: np.ndarray, base: int, first_child: int, tables: np.ndarray) -> None:
    """Raise `tables[child - first_child, low bits]` by each family whose other bits lie in `base`."""
    free = tables.shape[1] - 1
    for family in families:
        row = family.child - first_child
        if 0 <= row < len(tables) and family.parents & ~(base | free) == 0:
            tables[row, family.parents & free] = larger(family.score, tables[row, family.parents & free])


@kernel
def append_entries(table: np.ndarray, child: int, out: Points) -> bool:
    """Move a scattered table's entries that can be best into the child's points. False if too many."""
    count, floor, size = out.starts[child], table[0], min(len(table), _THINNED)
    for start in range(0, len(table), size):
        if count + size > len(out.parents):
            return False
        part, first = table[start : start + size], count
        count = _append_from(part, start, floor, out, count)
        if count - first > size // _WORTH_THINNING:
            running_maxima(part)
            count = _keep_maxima(table, out, first, count)
        fill(part, -np.inf)
    fill(out.starts[child + 1 :], count)
    return True


@helper
def _append_from(part: np.ndarray, start: int, floor: float, out: Points, count: int) -> int:
    """The entries that reach the floor. Vectors test 64 at a time."""
    for first in range(0, len(part), 64):
        some, present = part[first : first + 64], 0
        for i in range(len(some)):
            present |= int((some[i] >= floor) & (some[i] > -np.inf)) << i
        while present:
            i, present = lowest_bit(present), present & present - 1
            out.parents[np.uint64(count)], out.scores[np.uint64(count)] = start + first + i, some[i]
            count += 1
    return count


@helper
def _keep_maxima(table: np.ndarray, out: Points, count: int, end: int) -> int:
    """Of the points from `count` to `end`, those that no subset has raised the table above."""
    for i in range(count, end):
        low, score = out.parents[np.uint64(i)], out.scores[np.uint64(i)]
        out.parents[np.uint64(count)], out.scores[np.uint64(count)] = low, score
        count += score >= table[np.uint64(low)]
    return count


@kernel
def best_families(
    families: np.ndarray, candidates: np.ndarray, parents: np.ndarray, scores: np.ndarray
) -> None:
    """Improve [query, child] by the families inside its candidates. Ties go to fewer, then lower, parents."""
    for query in range(len(candidates)):
        for family in families:
            v, offered = family.child, family.parents
            if family.score < scores[query, v] or offered & ~candidates[query, v]:
                continue
            extra = popcount(offered) - popcount(parents[query, v])
            if family.score > scores[query, v] or extra < 0 or (extra == 0 and offered < parents[query, v]):
                parents[query, v], scores[query, v] = offered, family.score


@helper
def window_size(points: int, crowding: int, tile: int, most: int) -> int:
    """Sets to expand at a time: enough that filling their table outweighs the scan of the points.

    With `crowding`, most tiles are alive, so a wider window is not wasted while it fits the cache.
    """
    size = tile
    while 2 * size <= most and size < (
        points * crowding >> 3 if size < CACHED_WINDOW else points * crowding >> 4
    ):
        size *= 2
    return size


@routine
def scatter(parents: np.ndarray, scores: np.ndarray, base: int, table: np.ndarray) -> None:
    """Enter the points whose high bits lie in `base` at their low bits. Vectors test 64 at a time."""
    free, floor = len(table) - 1, table[0]
    for start in range(0, len(parents), 64):
        some, values, fitting = parents[start : start + 64], scores[start:], 0
        for i in range(len(some)):
            fitting |= int((some[i] & ~(base | free) == 0) & (values[i] > floor)) << i
        while fitting:
            place, fitting = np.uint64(lowest_bit(fitting)), fitting & fitting - 1
            low = np.uint64(some[place] & free)
            table[low] = larger(values[place], table[low])


@helper
def _raise_upper_half(table: np.ndarray, half: int) -> None:
    for i in range(half):
        lower, upper = np.uint64(i), np.uint64(half + i)
        table[upper] = larger(table[lower], table[upper])


@helper
def _raise_quarters(table: np.ndarray, quarter: int) -> None:
    """Two bits in one sweep, with half the loads and three quarters of the stores."""
    none, low, high, both = table, table[quarter:], table[2 * quarter :], table[3 * quarter :]
    for i in range(quarter):
        one, two = larger(none[i], low[i]), larger(none[i], high[i])
        low[i], high[i], both[i] = one, two, larger(larger(one, two), both[i])


@routine
def running_maxima(table: np.ndarray) -> None:
    """Replace each entry by the largest among its subsets, finishing each range while it is in the cache."""
    size = SCORE_LANES if len(table) >= SCORE_LANES else 1
    for end in range(size, len(table) + 1, size):
        if size > 1:  # the lowest bits in registers, since their strides are too short for loops
            subset_maxima(table[end - size :])
        done = size
        while not end & 3 * done and 4 * done <= len(table):
            _raise_quarters(table[end - 4 * done :], done)
            done *= 4
        if end == len(table) and done < end:
            _raise_upper_half(table, done)


@routine
def expand(parents: np.ndarray, scores: np.ndarray, base: int, table: np.ndarray) -> bool:
    """Fill `table` with best(v, base + low) for all low bits. False, and no table, if no point fits."""
    top = best_inside(parents, scores, base | len(table) - 1)
    if top == -np.inf:
        return False
    fill(table, best_inside(parents, scores, base))
    if top > table[0]:
        scatter(parents, scores, base, table)
        running_maxima(table)
    return True


@helper
def relax(totals: np.ndarray, others: np.ndarray, best: np.ndarray) -> None:
    """Raise each total to what one more variable, with its best parents, adds to another total."""
    for low in range(len(totals)):
        totals[low] = larger(others[low] + best[low], totals[low])
