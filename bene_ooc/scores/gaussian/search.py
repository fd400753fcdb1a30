"""The interval search of step 1 under a penalised Gaussian likelihood.

The fit rises with every parent, and so does the penalty. So no parent set between A and B scores more than
the fit of B less the penalty of A. Candidates are decided from the highest down: taking one eliminates it
from the covariances given A, and leaving one out eliminates it from the inverse covariances of B.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import helper, kernel, larger, routine
from bene_ooc.jit.subsets import best_inside
from bene_ooc.model.bits import members
from bene_ooc.model.rules import Rules
from bene_ooc.scores.gaussian.elimination import eliminate

_KNOWN = 1 << 9
_STEPS_AT_A_TIME = 1 << 18
# Columns of Search.path: A, its size, where its two matrices lie, and how many branches were tried.
SET, SIZE, GIVEN, INVERSE, TRIED = range(5)
COST, TO_BEAT = range(2)


class Search(NamedTuple):
    """One child's search. At level k, the first k candidates are undecided."""

    bits: np.ndarray  # [candidate]
    costs: np.ndarray  # [candidate]
    most: int  # candidates that the cap permits
    half_rows: float
    margin: float
    matrices: np.ndarray  # [(covariances, inverse), level, a, b]; the child is row 0
    path: np.ndarray  # [level, column]
    values: np.ndarray  # [level, (COST, TO_BEAT)]
    known_sets: np.ndarray  # [lowest candidate, number]: sets met so far that beat their subsets
    known_scores: np.ndarray
    known_counts: np.ndarray


class ChildSearch:
    """The interval search of one child."""

    def __init__(self, unit: np.ndarray, rules: Rules, costs: np.ndarray, rows: int, margin: float) -> None:
        bits, required = members(rules.allowed & ~rules.required), members(rules.required)
        top, every = len(bits), [rules.child, *bits, *required]
        given, matrices = unit[np.ix_(every, every)], np.zeros((2, top + 1, top + 1, top + 1))
        matrices[1, top] = np.linalg.inv(given)[: top + 1, : top + 1]
        for k in range(len(every) - 1, top, -1):
            given = given - np.outer(given[k], given[k] / given[k, k])
        matrices[0, top] = given[: top + 1, : top + 1]
        path, values = np.zeros((top + 1, 5), np.int64), np.zeros((top + 1, 2))
        path[top, GIVEN] = path[top, INVERSE] = top
        values[top, TO_BEAT] = -rows / 2 * math.log(given[0, 0])
        known = np.empty((top, _KNOWN), np.int64), np.empty((top, _KNOWN)), np.zeros(top, np.int64)
        own = np.array(bits, np.int64), costs[bits], rules.max_parents - len(required), rows / 2, margin
        self._search = Search(*own, matrices, path, values, *known)

    def start(self, bits: int, after: int, closely: bool = False) -> None:
        self._free = int((self._search.bits < bits).sum())
        self._state = np.array([len(self._search.bits), after])
        self._search.path[-1, TRIED] = 0

    def advance(self, out: np.ndarray) -> tuple[int, int | None]:
        count = _mark_groups(self._search, self._free, self._state, out)
        level, decided = self._state.tolist()
        return count, None if level > len(self._search.bits) else decided

    def probe(self, sets: np.ndarray, pruned_at: np.ndarray) -> None:
        _probe(self._search, self._free, sets, pruned_at)


def search_bytes(n: int) -> int:
    return 16 * n * (n * n + _KNOWN)


@helper
def _take(search: Search, level: int) -> None:
    k, here, values = level - 1, search.path[level - 1], search.values[level - 1]
    eliminate(search.matrices[0, here[GIVEN]], level, search.matrices[0, k])
    here[SET], here[SIZE], here[GIVEN] = here[SET] | 1 << search.bits[k], here[SIZE] + 1, k
    values[COST] += search.costs[k]
    count = search.known_counts[k]  # the subsets without k were met on the way here
    values[TO_BEAT] = larger(
        best_inside(search.known_sets[k, :count], search.known_scores[k], here[SET]), values[TO_BEAT]
    )
    score = -search.half_rows * math.log(search.matrices[0, k, 0, 0]) - values[COST]
    if score > values[TO_BEAT]:
        values[TO_BEAT] = score
        if count < _KNOWN:
            search.known_sets[k, count], search.known_scores[k, count] = here[SET], score
            search.known_counts[k] += 1


@routine
def _decide(search: Search, level: int, taken: bool) -> bool:
    """Go down a level. False if no set of that interval can beat the best known subset of A."""
    k, here, values = level - 1, search.path[level - 1], search.values[level - 1]
    for column in range(TRIED):
        here[column] = search.path[level, column]
    here[TRIED], values[COST], values[TO_BEAT] = 0, search.values[level, COST], search.values[level, TO_BEAT]
    if not taken:
        eliminate(search.matrices[1, here[INVERSE]], level, search.matrices[1, k])
        here[INVERSE] = k
    elif here[SIZE] < search.most:
        _take(search, level)
    else:
        return False
    fit = search.half_rows * math.log(search.matrices[1, here[INVERSE], 0, 0])
    return fit - values[COST] + search.margin >= values[TO_BEAT]


@kernel
def _mark_groups(search: Search, free: int, state: np.ndarray, out: np.ndarray) -> int:
    """List each A over the candidates from `free` up whose interval survives. `state` is where to go on."""
    (level, decided), path, found = state, search.path, 0
    for _ in range(_STEPS_AT_A_TIME):
        if level == len(path) or found == len(out):
            break
        if level == free:
            out[found] = path[level, SET]
            found, decided = found + (path[level, SET] > decided), max(decided, path[level, SET])
        if level == free or path[level, TRIED] == 2:
            level += 1
            continue
        taken = path[level, TRIED]
        path[level, TRIED] += 1
        if path[level, SET] | (1 + taken << search.bits[level - 1]) - 1 > decided:
            level -= _decide(search, level, taken == 1)
    state[0], state[1] = level, decided
    return found


@kernel
def _probe(search: Search, free: int, sets: np.ndarray, pruned_at: np.ndarray) -> None:
    for i in range(len(sets)):
        pruned_at[i] = -1
        for level in range(len(search.bits), free, -1):
            if not _decide(search, level, sets[i] >> search.bits[level - 1] & 1 == 1):
                pruned_at[i] = search.bits[level - 1]
                break
