"""Optima at 14 to 16 variables, by a dynamic program in plain numpy that shares no code with the package."""

import math

import numpy as np
import pytest

import bene_ooc


def bdeu_of_every_set(data):
    """The marginal likelihood of each set of columns under a uniform prior of one row."""
    rows, n = data.shape
    arities, keys, scores = data.max(axis=0) + 1, {0: np.zeros(rows, int)}, np.zeros(1 << n)
    for chosen in range(1, 1 << n):
        last = chosen.bit_length() - 1
        _, keys[chosen], counts = np.unique(
            keys[chosen - (1 << last)] * arities[last] + data[:, last],
            return_inverse=True,
            return_counts=True,
        )
        prior = 1 / math.prod(int(arities[v]) for v in range(n) if chosen >> v & 1)
        scores[chosen] = np.cumsum(np.log(prior + np.arange(counts.max())))[counts - 1].sum()
    scores[1:] -= math.lgamma(rows + 1)
    return scores


def optimum(data):
    n, of_set = data.shape[1], bdeu_of_every_set(data)
    sets, best = np.arange(1 << n), []
    for v in range(n):
        local = np.where(sets >> v & 1, -np.inf, of_set[sets | 1 << v] - of_set)
        for u in range(n):
            local = np.maximum(local, local[sets & ~(1 << u)])
        best.append(local)
    net = np.where(sets == 0, 0, -np.inf)
    for _ in range(n):
        for v in range(n):
            rest = sets[sets >> v & 1 == 0]
            net[rest | 1 << v] = np.maximum(net[rest | 1 << v], net[rest] + best[v][rest])
    return net[-1]


@pytest.mark.parametrize(("n", "rows"), [(14, 200), pytest.param(16, 70, marks=pytest.mark.slow)])
def test_the_optimum_of_a_dense_network(n, rows, request):
    random, data = np.random.default_rng(n), np.zeros((rows, n), int)
    for v in range(n):
        arity, parents = random.integers(2, 4), data[:, random.permutation(v)[:3]].sum(axis=1)
        data[:, v] = np.where(random.random(rows) < 0.3, random.integers(arity, size=rows), parents % arity)
    expected = optimum(data)
    assert bene_ooc.learn(data).score == pytest.approx(expected, abs=1e-7)
    request.getfixturevalue("all_bounds")
    assert bene_ooc.learn(data, block_size=2**10).score == pytest.approx(expected, abs=1e-7)
