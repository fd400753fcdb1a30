"""The lower bound of step 3: iterated local search over orderings (after Teyssier and Koller 2005)."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, copy, helper, kernel, routine
from bene_ooc.tables.points import Points

# Stands for "no permitted parent set", and unlike -inf it leaves differences meaningful.
INFEASIBLE = -1e13


Words = tuple[int, int]  # a set of up to 128 variables


class Ordering(NamedTuple):
    """An ordering under local search, with the best network that fits it."""

    variables: np.ndarray  # [place]
    choices: np.ndarray  # [variable]: its best family, as an index into the points
    steps: np.ndarray  # [0]: families looked at, the measure of effort
    uppers: np.ndarray  # [point]: the second word of its parents, or none if there are few variables


def search(
    points: Points, uppers: np.ndarray, start: np.ndarray, kicks: np.ndarray, effort: float
) -> tuple[float, np.ndarray]:
    """The best score and ordering met. `kicks` is [kick, swap, place]."""
    ordering = Ordering(start.copy(), np.empty(len(start), np.int64), np.zeros(1, np.int64), uppers)
    kept = np.empty_like(start)
    return _search_orderings(points, ordering, kept, kicks, int(effort)), kept


@helper
def _toggled(words: Words, v: int) -> Words:
    bit = 1 << (v & 63)
    return words[0] ^ (bit if v < 64 else 0), words[1] ^ (0 if v < 64 else bit)


@helper
def _first_inside(points: Points, ordering: Ordering, start: int, candidates: Words) -> int:
    """Points are sorted best first, and each child's end with an INFEASIBLE empty set."""
    while True:
        while points.parents[np.uint64(start)] & ~candidates[0]:
            start += 1
        if len(ordering.uppers) == 0 or ordering.uppers[np.uint64(start)] & ~candidates[1] == 0:
            return start
        start += 1


@routine
def _choose(points: Points, ordering: Ordering) -> float:
    before, total = (as_int(0), as_int(0)), 0.0
    for v in ordering.variables:
        ordering.choices[v] = _first_inside(points, ordering, points.starts[v], before)
        ordering.steps[0] += ordering.choices[v] - points.starts[v] + 8
        total += points.scores[ordering.choices[v]]
        before = _toggled(before, v)
    return total


@helper
def _best_move(points: Points, ordering: Ordering, place: int, direction: int) -> tuple[float, int]:
    """The gain and the place of the best move of one variable to the left (-1) or the right (+1)."""
    variables, choices, v = ordering.variables, ordering.choices, ordering.variables[place]
    before = as_int(0), as_int(0)
    for u in variables[:place]:
        before = _toggled(before, u)
    own, others, best, target = choices[v], 0.0, 0.0, place
    for other in range(place + direction, len(variables) if direction > 0 else -1, direction):
        u = variables[other]
        if direction > 0:  # u loses v, and v gains u
            start, own_start, theirs = choices[u], points.starts[v], before
        else:
            start, own_start, theirs = points.starts[u], own, _toggled(_toggled(before, u), v)
        before = _toggled(before, u)
        choice = _first_inside(points, ordering, start, theirs)
        own = _first_inside(points, ordering, own_start, before)
        ordering.steps[0] += choice - start + own - own_start + 16
        others += points.scores[choice] - points.scores[choices[u]]
        gain = others + points.scores[own] - points.scores[choices[v]]
        if gain > best:
            best, target = gain, other
    return best, target


@helper
def _move(variables: np.ndarray, place: int, target: int) -> None:
    direction = 1 if target > place else -1
    for i in range(place, target, direction):
        variables[i], variables[i + direction] = variables[i + direction], variables[i]


@routine
def _climb(points: Points, ordering: Ordering) -> float:
    total, place, idle = _choose(points, ordering), as_int(0), 0
    while idle < len(ordering.variables):
        best, target = 0.0, place
        for direction in range(-1, 2, 2):
            gain, other = _best_move(points, ordering, place, direction)
            if gain > best:
                best, target = gain, other
        idle += 1
        if best > 0:
            _move(ordering.variables, place, target)
            previous, total = total, _choose(points, ordering)
            idle = 0 if total > previous else idle
        place = (place + 1) % len(ordering.variables)
    return total


@kernel
def _search_orderings(
    points: Points, ordering: Ordering, kept: np.ndarray, kicks: np.ndarray, effort: int
) -> float:
    """Climb, then kick and climb again until the kicks or the effort run out. Leaves the best in `kept`."""
    best = _climb(points, ordering)
    copy(kept, ordering.variables)
    for kick in range(len(kicks)):
        if ordering.steps[0] > effort:
            break
        for swap in range(kicks.shape[1]):
            i, j = kicks[kick, swap, 0], kicks[kick, swap, 1]
            ordering.variables[i], ordering.variables[j] = ordering.variables[j], ordering.variables[i]
        total = _climb(points, ordering)
        if total >= best:
            best = total
            copy(kept, ordering.variables)
        copy(ordering.variables, kept)
    return best
