"""The search where sets are simply listed: those of a file of scores, or all permitted ones."""

import math

import numpy as np

from bene_ooc.bounds.parent_sets.sparse.known import unbeaten
from bene_ooc.bounds.parent_sets.sparse.search import BATCH, Effort, Finds, Search
from bene_ooc.jit.compiler import kernel
from bene_ooc.model.bits import members
from bene_ooc.model.given import (
    WIDE_FAMILY,
    converted,
    families_of,
    from_flags,
    parent_words,
    sizes_of,
    to_words,
)

_SECONDS_PER_MEMBER = 0.15e-6


def find_given(search: Search) -> Finds:
    problem, (size, count, number) = search.problem, search.share
    allowed, required = (
        to_words(getattr(r, kind) for r in problem.rules) for kind in ("allowed", "required")
    )
    families, reached = problem.given_families[number::count], 0
    for start in range(0, len(families), BATCH):
        search.check_stop()
        part = converted(families[start : start + BATCH], WIDE_FAMILY)
        words, children = parent_words(part), part["child"]
        permitted = ~(words & ~allowed[children] | required[children] & ~words).any(axis=1)
        reached += int((sizes_of(words) >= size).sum())
        yield unbeaten(search.known, part[permitted & (sizes_of(words) == size)], problem.slack)
    return Effort(reached, len(problem.given_families) * _SECONDS_PER_MEMBER)


def find_permitted(search: Search, children: list[int]) -> Finds:
    """Every share takes a range of each child's sets, in the order of their masks."""
    problem, (size, count, number), reached, total = search.problem, search.share, 0, 0
    for rules in (problem.rules[child] for child in children):
        required, optional = members(rules.required), np.array(members(rules.allowed & ~rules.required), int)
        if size < len(required):
            continue
        every = math.comb(len(optional), size - len(required))
        start, end = every * number // count, every * (number + 1) // count
        chosen, total, reached = _unrank(start, size - len(required)), total + every, reached + end - start
        for first in range(start, end, BATCH):
            search.check_stop()
            places = np.empty((min(BATCH, end - first), len(chosen)), np.int64)
            _list_next(chosen, places)
            parents = np.hstack((optional[places], np.tile(np.array(required, int), (len(places), 1))))
            yield unbeaten(search.known, _scored(search, rules.child, parents), problem.slack)
    return Effort(reached, total * (size + 1) * _SECONDS_PER_MEMBER)


def _scored(search: Search, child: int, parents: np.ndarray) -> np.ndarray:
    problem, function = search.problem, search.problem.function.of_child(child)
    sets = np.hstack((parents, np.full((len(parents), 1), child))), parents
    joint, given = (
        function.of_sets(np.sort(own)[:, ::-1], table)
        for own, table in zip(sets, function.tables_of(child), strict=True)
    )
    flags = np.zeros((len(parents), problem.n), bool)
    np.put_along_axis(flags, parents, True, axis=1)
    return families_of(
        child, from_flags(flags), joint - given - problem.rounded_arc_penalty * parents.shape[1]
    )


def _unrank(rank: int, size: int) -> np.ndarray:
    """The members, ascending, of the set with that place among all of its size."""
    chosen = np.zeros(size, np.int64)
    for k in range(size, 0, -1):
        chosen[k - 1] = top = next(m for m in range(k - 1, 200) if math.comb(m + 1, k) > rank)
        rank -= math.comb(top, k)
    return chosen


@kernel
def _list_next(chosen: np.ndarray, out: np.ndarray) -> None:
    for row in out:
        for k in range(len(chosen)):
            row[k] = chosen[k]
        k = 0
        while k + 1 < len(chosen) and chosen[k] + 1 == chosen[k + 1]:
            chosen[k], k = k, k + 1
        if len(chosen):
            chosen[k] += 1
