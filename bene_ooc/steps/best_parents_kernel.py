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
    windows: np.ndarray  # scratch [(best of the subsets, own score), low]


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
def _permitted(rules: Rules, parents: int) -> bool:
    inside = (parents & ~rules.allowed) | (rules.required & ~parents) == 0
    return inside & (popcount(parents) <= rules.max_parents)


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
def _any_reaches(own: np.ndarray, best: np.ndarray, slack: float) -> bool:
    reaching = 0
    for low in range(len(own)):
        reaching += own[low] + slack >= best[low]
    return reaching > 0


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
    """Append those of these tiles to the `count` points that are found, and return the new count."""
    rules, slack, known, found, unbeaten, work = search
    tile, start = local.values.shape[1], 0
    while start < len(local.firsts):
        size, recent = _window(local, start, len(known.parents) + count, work.shape[1]), found.parents[:count]
        base, best, own = local.firsts[start] & -size, work[0, :size], work[1, :size]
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
            place = local.firsts[i] - base
            news += _enter(search, local.firsts[i], local.values[i], best[place:], own[place:])
        if news:
            running_maxima(best)
            for first in local.firsts[start:end]:
                if not _any_reaches(own[first - base :][:tile], best[first - base :], slack):
                    continue
                for low in range(first - base, first - base + tile):
                    if own[low] + slack >= best[low] and _beats_subsets(best, low, own[low] + slack):
                        found.parents[count], found.scores[count] = base + low, own[low]
                        unbeaten[count] = own[low] >= best[low]
                        count += 1
        start = end
    return count


@helper
def _enter(search: Search, first: int, scores: np.ndarray, best: np.ndarray, own: np.ndarray) -> int:
    """Enter a tile's permitted scores that beat what stands at their place, and count them."""
    news = 0
    for low in range(len(scores)):
        new = _permitted(search.rules, first + low) & (scores[low] + search.slack > best[low])
        own[low] = scores[low] if new else np.nan
        best[low] = larger(scores[low] if new else -np.inf, best[low])
        news += new
    return news
