import math

import numpy as np
import pytest
from naive import Oracle, subsets, tricky_columns

from bene_ooc.api import solving
from bene_ooc.jit.compiler import kernel
from bene_ooc.model.bits import members, rounded_down
from bene_ooc.scores.discrete import search as searches
from bene_ooc.scores.discrete.intervals import UNSPLIT, mixed_loss, unsplit_with
from bene_ooc.scores.discrete.search_kernel import _make_cells, _propose, _start


@kernel
def bound_of(search, chosen, free, ahead):
    """With `ahead`, the last of the chosen is judged from the cells of the others."""
    _start(search)
    depth = len(chosen) - ahead
    for level in range(depth + 1):
        _make_cells(search, level)
        if level < depth:
            _propose(search, level, chosen[level])
    taken = chosen[depth] if ahead else len(search.candidates.bits)
    unsplit = unsplit_with(search, depth, taken) if ahead else search.path_scores[depth, UNSPLIT]
    return unsplit - mixed_loss(search, depth, free + ahead, taken, np.inf)


bound_of._cache.disable()  # its stamp would not follow the kernels that it calls


def posed(seed, n):
    columns = tricky_columns(seed, n=n)
    score = ("bdeu", "bic", "aic", "hqc", "k2", "fnml", "bdeu", "bdeu", "bdeu")[seed % 9]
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
                for ahead in range(1 + (free in chosen)):
                    bound = bound_of(search, np.array(sorted(chosen, reverse=True), np.int64), free, ahead)
                    assert bound + problem.function.coded.margin >= best
                    assert math.isfinite(bound)


def groups_of(search, after, room=3, bits=0, closely=False):
    search.start(bits, after, closely)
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
        points = set()
        for mask in (mask for mask in range(1 << problem.n) if not mask >> child & 1):
            parents = frozenset(names[bit] for bit in members(mask))
            others = [oracle.local(names[child], part) for part in subsets(parents) if part != parents]
            if oracle.local(names[child], parents) > max(others, default=-np.inf) + 1e-9:
                points.add(mask)
        for bits, closely in ((0, False), (0, True), (2, True), (3, False), (6, True)):
            kept = groups_of(problem.function.search(child), -1, bits=bits, closely=closely)
            assert {rounded_down(mask, bits) for mask in points} <= set(kept)


def test_a_look_inside_rules_out_more_tiles(example):
    problem, _ = solving.prepare({"data": example, "score": "bdeu"})
    plain, close = (
        set(groups_of(problem.function.search(0), -1, 99, 8, closely)) for closely in (False, True)
    )
    assert close < plain


@pytest.mark.parametrize("seed", range(9))
def test_a_probe_gives_up_only_what_the_search_does(seed):
    problem, *_ = posed(seed, 7)
    sets = np.arange(0, 1 << problem.n, 4)
    for child, closely in enumerate([False, True] * 2):
        search, pruned_at = problem.function.search(child), np.empty_like(sets)
        search.start(2, -1, closely)
        search.probe(sets, pruned_at)
        needed = {
            rounded_down(mask, 2) for mask in groups_of(problem.function.search(child), -1, closely=True)
        }
        assert needed <= set(sets[pruned_at < 0].tolist())
