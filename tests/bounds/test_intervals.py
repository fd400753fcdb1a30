import math

import numpy as np
import pytest
from naive import Oracle, subsets, tricky_columns

from bene_ooc.api import solving
from bene_ooc.jit.compiler import kernel
from bene_ooc.model.bits import members
from bene_ooc.scores.discrete import search as searches
from bene_ooc.scores.discrete.intervals import interval_bound
from bene_ooc.scores.discrete.search_kernel import _start, _take


@kernel
def bound_of(search, chosen, free):
    _start(search)
    for depth in range(len(chosen)):
        _take(search, depth, chosen[depth])
    return interval_bound(search, len(chosen), free, -np.inf)


bound_of._cache.disable()  # its stamp would not follow the kernels that it calls


def posed(seed, n):
    columns, score = (
        tricky_columns(seed, n=n),
        ("bdeu", "bic", "aic", "hqc", "k2", "fnml", "bdeu", "bdeu", "bdeu")[seed % 9],
    )
    ess = (1, 2e-20, 0.3, 2, 1e5)[seed % 5]
    problem, _ = solving.prepare({"data": columns, "score": score, "ess": ess})
    return (
        problem,
        Oracle(columns, score, ess),
        [problem.source.names[column] for column in problem.variables],
    )


@pytest.mark.parametrize("seed", range(90))
def test_no_bound_is_below_the_best_of_its_interval(seed):
    problem, oracle, names = posed(seed, 6)
    for child in range(problem.n):
        search = searches.new_search(problem.function.coded, child)
        candidates = [names[bit] for bit in search.candidates.bits]
        for free in range(len(candidates) + 1):
            for chosen in subsets(range(free, len(candidates))):
                fixed = frozenset(candidates[k] for k in chosen)
                best = max(oracle.local(names[child], fixed | more) for more in subsets(candidates[:free]))
                bound = bound_of(search, np.array(sorted(chosen, reverse=True), np.int64), free)
                assert bound + problem.function.coded.margin >= best
                assert math.isfinite(bound)


def groups_of(search, after, room=3):
    search.start(0, after)
    found, decided, out = [], after, np.empty(room, np.int64)
    while decided is not None:
        count, decided = search.advance(out)
        found += out[:count].tolist()
    return found


@pytest.mark.parametrize("seed", range(18))
def test_a_search_goes_on_from_any_set(seed):
    problem, *_ = posed(seed, 7)
    for child in range(problem.n):
        whole = groups_of(problem.function.search(child), -1, room=200)
        assert whole == sorted(set(whole)) == groups_of(problem.function.search(child), -1)
        for after in whole[::3]:
            rest = groups_of(problem.function.search(child), after)
            assert {first for first in whole if first > after} <= set(rest) and min(rest, default=200) > after


@pytest.mark.parametrize("seed", range(45))
def test_the_search_keeps_every_change_point(seed):
    problem, oracle, names = posed(seed, 7)
    for child in range(problem.n):
        kept = set(groups_of(problem.function.search(child), -1))
        for mask in set(range(1 << problem.n)) - kept:
            parents = frozenset(names[bit] for bit in members(mask))
            if not mask >> child & 1:
                subset = max(oracle.local(names[child], part) for part in subsets(parents) if part != parents)
                assert oracle.local(names[child], parents) <= subset + 1e-9
