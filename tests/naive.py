"""The oracle: textbook scores and a plain dynamic program. It shares no code with the package."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, product

import numpy as np

SCORES = ("bdeu", "bic", "aic", "hqc", "k2", "bdq", "fnml", "qnml")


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
        cells, totals = (
            [c for counts in table.values() for c in counts.values()],
            [c.total() for c in table.values()],
        )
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


def is_acyclic(parents):
    try:
        TopologicalSorter(parents).prepare()
    except CycleError:
        return False
    return True


def all_graphs(names):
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
