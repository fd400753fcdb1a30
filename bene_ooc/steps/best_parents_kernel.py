"""Step 2: the parent sets of one child that beat all their subsets."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import fill, helper, kernel, larger, lowest_bit, popcount
from bene_ooc.jit.subsets import best_inside
from bene_ooc.model.rules import Rules
from bene_ooc.tables.points import running_maxima, scatter, window_size
from bene_ooc.tables.tiles import Tiles

_SET_COST = 3  # of an entry of a window, in points that could be scanned in that time


class SetScores(NamedTuple):
    """F for the parent sets of one block."""

    given: Tiles
    joint: Tiles  # the same sets with the child
    children: np.ndarray  # [given tile]: the mask of those that the bounds left alive there


class Found(NamedTuple):
    """A list of one child's change points."""

    parents: np.ndarray
    scores: np.ndarray


class Search(NamedTuple):
    """One child's change points in one block, while they are being found."""

    rules: Rules
    slack: float  # a family is kept unless a subset beats it by this much
    inherited: Found  # from earlier blocks
    found: Found
    unbeaten: np.ndarray  # [found]: whether it beats its subsets without the slack
    window: np.ndarray  # scratch [low]: the best of the subsets


@helper
def _first_from(firsts: np.ndarray, first: int) -> int:
    low, high = 0, len(firsts)
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if firsts[middle] < first else (low, middle)
    return low


@kernel
def drop_beaten(scores: SetScores, among: int, floors: np.ndarray, places: np.ndarray) -> None:
    """Take each of those children out of the tiles where all its scores stay under its floor.

    Their families lie in one block. Tile after tile, they all share what is in the cache.
    """
    firsts, values = scores.given
    fill(places, 0)
    for i in range(len(firsts)):
        rest = scores.children[i] & among
        while rest:
            child, rest = lowest_bit(rest), rest & rest - 1
            wanted, low_child = firsts[i] | 1 << child & -values.shape[1], 1 << child & values.shape[1] - 1
            while places[child] + 1 < len(firsts) and firsts[places[child]] < wanted:
                places[child] += 1
            with_child, without, floor, above = values[places[child], low_child:], values[i], floors[child], 0
            for low in range(len(with_child)):
                above += (with_child[low] - without[low] > floor) & (low & low_child == 0)
            scores.children[i] &= ~(int(above == 0) << child)


@kernel
def family_scores(
    scores: SetScores, rules: Rules, span: tuple[int, int], floor: float, out: Tiles
) -> tuple[int, int]:
    """local(v, P) = F(P + v) - F(P), for the tiles of P in `span` where a score exceeds `floor`.

    Returns the number of tiles written to `out`, and the set at which to go on once it is full.
    """
    given, joint, children = scores
    size = given.values.shape[1]
    high_child, low_child = 1 << rules.child & -size, 1 << rules.child & size - 1
    count, j = 0, _first_from(joint.firsts, span[0])
    for i in range(_first_from(given.firsts, span[0]), _first_from(given.firsts, span[1])):
        first = given.firsts[i]
        if count == len(out.firsts):
            return count, first
        if first & ~rules.allowed or not children[i] >> rules.child & 1:
            continue
        while j < len(joint.firsts) and joint.firsts[j] < first | high_child:
            j += 1
        if j == len(joint.firsts) or joint.firsts[j] != first | high_child:
            continue
        with_child, without, local = joint.values[j, low_child:], given.values[i], out.values[count]
        above = 0
        for low in range(len(with_child)):
            local[low] = with_child[low] - without[low]
            above += (local[low] > floor) & (low & low_child == 0)
        out.firsts[count] = first
        count += above > 0
    return count, span[1]


@helper
def _beats_subsets(best: np.ndarray, low: int, score: float) -> bool:
    rest = low
    while rest:
        if best[low ^ (rest & -rest)] >= score:
            return False
        rest &= rest - 1
    return True


@helper
def _any_above(scores: np.ndarray, floor: float, child: int) -> bool:
    """Entries that hold the child itself are no parent sets."""
    above = 0
    for low in range(len(scores)):
        above += (scores[low] > floor) & (low & 1 << child == 0)
    return above > 0


@helper
def _window(local: Tiles, start: int, points: int, most: int) -> int:
    """The size with the least work for each tile that it serves: a large one, where tiles are dense."""
    best = size = window_size(points, 1, local.values.shape[1], most)
    least = np.inf
    while size <= min(most, _SET_COST * points):
        served = _first_from(local.firsts, (local.firsts[start] & -size) + size) - start
        if (points + _SET_COST * size) / served < least:
            best, least = size, (points + _SET_COST * size) / served
        size *= 2
    return best


@kernel
def change_points(search: Search, local: Tiles, count: int) -> int:
    """Append those of these tiles to the `count` points that are found, and return the new count.

    It spoils the tiles.
    """
    rules, slack, known, found, _, window = search
    start = 0
    while start < len(local.firsts):
        size, recent = _window(local, start, len(known.parents) + count, len(window)), found.parents[:count]
        base, best = local.firsts[start] & -size, window[:size]
        floor = larger(
            best_inside(known.parents, known.scores, base), best_inside(recent, found.scores, base)
        )
        end = _first_from(local.firsts, base + size)
        while start < end and not _any_above(local.values[start], floor - slack, rules.child):
            start += 1
        if start == end:
            continue
        fill(best, floor)
        scatter(known.parents, known.scores, base, best)
        scatter(recent, found.scores, base, best)
        news = 0
        for i in range(start, end):
            _forbid(rules, local.firsts[i], local.values[i])
            news += _enter(local.values[i], slack, best[local.firsts[i] - base :])
        if news:
            running_maxima(best)
            for i in range(start, end):
                count = _collect(search, local.firsts[i], local.values[i], best, count)
        start = end
    return count


@helper
def _forbid(rules: Rules, first: int, scores: np.ndarray) -> None:
    """Take out the parent sets of a tile that the rules do not permit."""
    room = rules.max_parents - popcount(first)
    if (
        (~rules.allowed | rules.required) & len(scores) - 1
        or rules.required & ~first
        or first & ~rules.allowed
    ):
        for low in range(len(scores)):
            inside = (first + low & ~rules.allowed) | (rules.required & ~(first + low)) == 0
            scores[low] += 0.0 if inside else -np.inf
    if room < lowest_bit(len(scores)):
        for low in range(len(scores)):
            scores[low] += 0.0 if popcount(low) <= room else -np.inf


@helper
def _enter(scores: np.ndarray, slack: float, best: np.ndarray) -> int:
    """Enter a tile's scores that beat what stands at their place, and count them. The others become NaN."""
    news = 0
    for low in range(len(scores)):
        score, new = scores[low], scores[low] + slack > best[low]
        best[low] = larger(score if new else -np.inf, best[low])
        scores[low] = score + (0.0 if new else np.nan)
        news += new
    return news


@helper
def _collect(search: Search, first: int, scores: np.ndarray, best: np.ndarray, count: int) -> int:
    """Append a tile's entered scores that no subset in the window beats. Vectors test 64 at a time."""
    place = first & len(best) - 1
    for start in range(0, len(scores), 64):
        some, maxima, reaching = scores[start : start + 64], best[place + start :], 0
        for i in range(len(some)):
            reaching |= int(some[i] + search.slack >= maxima[i]) << i
        while reaching:
            i, reaching = lowest_bit(reaching), reaching & reaching - 1
            if _beats_subsets(best, place + start + i, some[i] + search.slack):
                search.found.parents[count], search.found.scores[count] = first + start + i, some[i]
                search.unbeaten[count] = some[i] >= maxima[i]
                count += 1
    return count
