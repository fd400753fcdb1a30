"""The oracle: textbook scores and a plain dynamic program. It shares no code with the package."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, product

import numpy as np
import pytest

SCORES = ("bdeu", "bic", "aic", "hqc", "k2", "bdq", "fnml", "qnml")
GAUSSIAN = ("bic-g", "aic-g", "bge")


def subsets(items):
    items = list(items)
    return [frozenset(chosen) for size in range(len(items) + 1) for chosen in combinations(items, size)]


def rising(x, count):
    if count < 3000:
        return math.fsum(math.log(x + i) for i in range(count))
    return math.lgamma(x + count) - math.lgamma(x)


@cache
def regret(draws, values):
    """By the definition for two values, and Kontkanen and Myllymäki's recurrence for more."""
    two = sum(
        Fraction(math.comb(draws, h) * h**h * (draws - h) ** (draws - h), draws**draws)
        for h in range(draws + 1)
    )
    total, ratio = 0.0, float(two)
    for k in range(1, values):
        total += math.log(ratio)
        ratio = 1 + draws / k / ratio
    return total


class Oracle:
    """`columns` maps names to lists of values. `weights` repeats the rows."""

    def __init__(self, columns, score="bdeu", ess=None, weights=None, arities=None):
        self.columns = {name: list(values) for name, values in columns.items()}
        self.names, self.name = list(columns), score
        self.ess = ess or {"bdeu": 1.0, "bdq": 0.5}.get(score)
        self.weights = weights or [1] * len(self.columns[self.names[0]])
        self.arities = arities or {name: len(set(values)) for name, values in self.columns.items()}
        self.local = cache(self._local)

    def _local(self, child, parents):
        table = defaultdict(Counter)
        for weight, value, *setting in zip(
            self.weights, *(self.columns[v] for v in (child, *parents)), strict=True
        ):
            table[tuple(setting)][value] += weight
        rows, r, q = sum(self.weights), self.arities[child], math.prod(self.arities[v] for v in parents)
        cells = [c for counts in table.values() for c in counts.values()]
        totals = [c.total() for c in table.values()]
        if self.name in ("bdeu", "k2"):
            prior = self.ess / (q * r) if self.name == "bdeu" else 1
            return math.fsum(rising(prior, c) for c in cells) - math.fsum(
                rising(r * prior, t) for t in totals
            )
        if self.name == "bdq":
            joint = sum(rising(self.ess, c) for c in cells) - rising(q * r * self.ess, rows)
            return joint - sum(rising(self.ess, t) for t in totals) + rising(q * self.ess, rows)
        fit = math.fsum(
            c * math.log(c / counts.total()) for counts in table.values() for c in counts.values()
        )
        if self.name == "fnml":
            return fit - sum(regret(t, r) for t in totals)
        if self.name == "qnml":
            return fit - regret(rows, q * r) + regret(rows, q)
        weight = (
            1
            if self.name == "aic"
            else math.log(rows) / 2
            if self.name == "bic"
            else math.log(math.log(rows))
        )
        return fit - weight * q * (r - 1)

    def score(self, parents):
        return math.fsum(self.local(child, frozenset(own)) for child, own in parents.items())

    def best(self, child, candidates, permitted=lambda child, parents: True):
        return max(
            (self.local(child, own) for own in subsets(candidates) if permitted(child, own)),
            default=-math.inf,
        )

    def optimum(self, permitted=lambda child, parents: True):
        @cache
        def best(child, candidates):
            own = self.local(child, candidates) if permitted(child, candidates) else -math.inf
            return max([own, *(best(child, candidates - {other}) for other in candidates)])

        @cache
        def net(variables):
            return max((net(variables - {s}) + best(s, variables - {s}) for s in variables), default=0.0)

        return net(frozenset(self.names))


class GaussianOracle(Oracle):
    """Least squares per family; BGe as the product of each row's Student density given the rows before it."""

    def __init__(self, columns, score="bic-g", alpha_mu=1.0, alpha_w=None):
        super().__init__(columns, score)
        self.alpha_mu, self.alpha_w = alpha_mu, alpha_w or len(columns) + 2

    def _table(self, names):
        values = (
            np.array([self.columns[name] for name in sorted(names)], float).reshape(-1, len(self.weights)).T
        )
        values = values - values[:1]
        return values - values.mean(axis=0)

    def _local(self, child, parents):
        if self.name == "bge":
            return self._marginal(parents | {child}) - self._marginal(parents)
        y, x = self._table([child])[:, 0], self._table(parents)
        x = x / x.std(axis=0)
        variance, rows = ((y - x @ np.linalg.lstsq(x, y)[0]) ** 2).mean(), len(y)
        weight = math.log(rows) / 2 if self.name == "bic-g" else 1
        return -rows / 2 * (math.log(2 * math.pi * variance) + 1) - weight * (len(parents) + 2)

    def _marginal(self, names):
        size, n, kappa, total = len(names), len(self.names), self.alpha_mu, 0.0
        mean, freedom = np.zeros(size), self.alpha_w - n + 1
        spread = np.eye(size) * kappa * (self.alpha_w - n - 1) / (kappa + 1)
        for row in self._table(names) if size else ():
            step, scale = row - mean, spread * (kappa + 1) / (kappa * freedom)
            total += math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2)
            total -= size / 2 * math.log(freedom * math.pi) + np.linalg.slogdet(scale)[1] / 2
            total -= (freedom + size) / 2 * math.log1p(step @ np.linalg.solve(scale, step) / freedom)
            spread = spread + np.outer(step, step) * kappa / (kappa + 1)
            mean, kappa, freedom = mean + step / (kappa + 1), kappa + 1, freedom + 1
        return total


def oracle_for(columns, score, targets=None, arc_penalty=0.0, **options):
    """`targets` has the names that were set in each row."""
    gaussian = score in GAUSSIAN
    whole = (GaussianOracle if gaussian else Oracle)(columns, score, **options)

    @cache
    def own(child):
        rows = [i for i in range(len(whole.weights)) if targets is None or child not in targets[i]]
        seen = {name: [values[i] for i in rows] for name, values in whole.columns.items()}
        return rows and type(whole)(seen, score, **options, **{} if gaussian else {"arities": whole.arities})

    whole.local = cache(
        lambda child, parents: (
            (own(child).local(child, parents) if own(child) else 0.0) - arc_penalty * len(parents)
        )
    )
    return whole


def linear_columns(seed, n=6, rows=40):
    random = np.random.default_rng(seed)
    slopes = np.tril(random.normal(size=(n, n)) * (random.random((n, n)) < 3 / n), -1)
    values = np.linalg.solve(
        np.eye(n) - slopes, random.normal(size=(n, rows)) * random.uniform(0.1, 2, (n, 1))
    )
    return {f"v{i}": values[j].tolist() for i, j in enumerate(random.permutation(n))}


def columns_for(score, seed, n, rows):
    """Without constants."""
    if score in GAUSSIAN:
        return linear_columns(seed, n, max(rows, 2 * n))
    return {name: [1 - min(own[1], 1), *own[1:]] for name, own in tricky_columns(seed, n, rows).items()}


def class_of(graph, targets=()):
    """The skeleton, the v-structures, and the arcs whose direction an experiment shows."""
    arcs = {(a, b) for b, own in graph.items() for a in own}
    skeleton = frozenset(map(frozenset, arcs))
    colliders = {(b, pair) for b, own in graph.items() for pair in map(frozenset, combinations(own, 2))}
    shown = {(a, b) for a, b in arcs if any((a in each) != (b in each) for each in targets)}
    return skeleton, frozenset(each for each in colliders if each[1] not in skeleton), frozenset(shown)


def is_acyclic(parents):
    try:
        TopologicalSorter(parents).prepare()
    except CycleError:
        return False
    return True


def all_graphs(names):
    return _all_graphs(tuple(names))


@cache
def _all_graphs(names):
    choices = [subsets(other for other in names if other != name) for name in names]
    return [
        graph for chosen in product(*choices) if is_acyclic(graph := dict(zip(names, chosen, strict=True)))
    ]


def permits(max_parents=None, require=(), forbid=(), tiers=()):
    tier_of = {name: number for number, tier in enumerate(tiers) for name in tier}

    def permitted(child, parents):
        return (
            (max_parents is None or len(parents) <= max_parents)
            and all(a in parents for a, b in require if b == child)
            and not any((a, child) in forbid for a in parents)
            and not any(tier_of.get(a, -1) > tier_of.get(child, math.inf) for a in parents)
        )

    return permitted


def tricky_columns(seed, n=None, rows=None):
    """Data that invites wrong pruning: twins, constants, functions, parities, skew, and few rows."""
    random = np.random.default_rng(seed)
    n, rows = n or int(random.integers(2, 8)), rows or int(random.choice([3, 6, 12, 40, 120]))
    made = []
    for _ in range(n):
        kind = random.choice(
            ["noise", "noise", "skew", "twin", "constant", "sum", "parity", "noisy", "noisy"]
        )
        picked = [made[i] for i in random.permutation(len(made))[: random.integers(1, 5)]]
        arity = int(random.choice([2, 2, 3, 4, 6]))
        if kind == "constant":
            column = np.zeros(rows, int)
        elif kind == "skew":
            column = random.integers(arity, size=rows) * (random.random(rows) < 0.2)
        elif kind == "noise" or not picked:
            column = random.integers(arity, size=rows)
        elif kind == "twin":
            column = picked[0]
        else:
            column = sum(picked) % (2 if kind == "parity" else arity)
            column = np.where((random.random(rows) < 0.15) & (kind == "noisy"), 0, column)
        made.append(column)
    return {f"v{i}": made[j].tolist() for i, j in enumerate(random.permutation(n))}


def random_constraints(seed, names):
    """Satisfiable, since all of them hold in one hidden ordering."""
    random = np.random.default_rng(seed)
    order = random.permutation(names).tolist()
    require = [arc for arc in combinations(order, 2) if random.random() < 0.12]
    forbid = [
        arc
        for arc in product(order, order)
        if arc[0] != arc[1] and arc not in require and random.random() < 0.2
    ]
    tiered, cut = [name for name in order if random.random() < 0.7], int(random.integers(len(order) + 1))
    needed = max(Counter(child for _, child in require).values(), default=0)
    return {
        "require": require,
        "forbid": forbid,
        "tiers": [tiered[:cut], tiered[cut:]] if random.random() < 0.5 else [],
        "max_parents": needed + int(random.integers(2)) if random.random() < 0.5 else None,
    }


def assert_optimal(network, oracle, **constraints):
    permitted = permits(**constraints)
    assert is_acyclic(network.parents)
    assert all(permitted(*family) for family in network.parents.items())
    assert all(network.ordering.index(a) < network.ordering.index(b) for a, b in network.arcs)
    assert network.score == pytest.approx(oracle.score(network.parents), rel=1e-11, abs=1e-7)
    assert network.score == pytest.approx(oracle.optimum(permitted), rel=1e-11, abs=1e-6)
