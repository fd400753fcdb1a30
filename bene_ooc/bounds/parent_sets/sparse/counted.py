"""The search under a discrete score: what `walk.py` works with."""

from weakref import WeakKeyDictionary

import numpy as np

from bene_ooc.bounds.parent_sets.sparse import sums, tallies, walk
from bene_ooc.bounds.parent_sets.sparse.known import new_inside
from bene_ooc.bounds.parent_sets.sparse.search import BATCH, Effort, Finds, Search, Share
from bene_ooc.bounds.parent_sets.sparse.tallies import Rows
from bene_ooc.bounds.parent_sets.sparse.walk import Goal, Path, Variables, Walk
from bene_ooc.model.given import WIDE_FAMILY, to_flags, to_words
from bene_ooc.scores.discrete.coded import Coded
from bene_ooc.scores.discrete.formula import PENALTY

_WORK_AT_A_TIME = 1 << 24  # rows times groups of lanes: about a hundredth of a second
_SECONDS = np.array([150e-9, 1e-9, 2.5e-9])  # for each column of `Path.work`
_FEW_CELLS = 1 << 18
_small_rows: WeakKeyDictionary[Coded, Rows] = WeakKeyDictionary()
_FLOORS_FROM = 5  # smaller sets are too few to pay for the floors


class CountedSearch:
    """Keeps the rows and tables that a thread's tasks of one size share."""

    def __init__(self, coded: Coded, size: int) -> None:
        self._coded, self._terms = coded, sums.new_terms(coded)
        self._counted = _rows_of(coded), tallies.new_tallies(coded, size)
        self._variables = _describe(coded, size)

    def find(self, search: Search, children: list[int]) -> Finds:
        size, variables, rows = search.share.size, self._variables, self._counted[0]
        children = [child for child in children if variables.needs[child, -1] <= size]
        path = _new_path(search, variables, rows, children)
        state = Walk(variables, self._goal(search), path, search.known, self._terms, self._counted)
        found = np.empty(BATCH, WIDE_FAMILY)
        while children and path.state[0] >= 0:
            search.check_stop()
            yield found[: walk.advance(state, 1 + _WORK_AT_A_TIME // (rows.flags.size + 2000), found)].copy()
        thinning = np.cumprod(state.goal.share[:, 0], dtype=float)
        return Effort(int(path.state[1]), float(((path.work * _SECONDS).sum(axis=1) * thinning).sum()))

    def _goal(self, search: Search) -> Goal:
        coded, problem = self._coded, search.problem
        bounded = search.bounds and coded.score.has_interval_bound
        return Goal(
            size=search.share.size,
            share=_dealt(search.share),
            slack=float(problem.slack),
            margin=coded.margin + problem.slack if bounded else np.inf,
            arc_penalty=float(problem.rounded_arc_penalty),
            max_log_q=coded.max_log_q,
            lone_cells=coded.data.rows if coded.exact_ties and not problem.slack else -1,
        )


def _rows_of(coded: Coded) -> Rows:
    """On small data, preparing them for every size and thread would be much of the search."""
    if coded.data.columns.size > _FEW_CELLS:
        return tallies.new_rows(coded)
    if coded not in _small_rows:
        _small_rows[coded] = tallies.new_rows(coded)
    return _small_rows[coded]


def _dealt(share: Share) -> np.ndarray:
    """Early, so that tasks repeat little of one walk, and at several depths, so that they are even."""
    dealt, (size, count, number) = np.tile([1, 0], (share.size + 1, 1)), share
    ways = 1 << max(3, -(-(count.bit_length() - 1) // max(size - 2, 1)))
    for depth in range(min(size, 2), size + 1):
        here = min(ways, count) if depth < size else count
        dealt[depth], count, number = (here, number % here), count // here, number // here
    return dealt


def held_bytes(coded: Coded, size: int) -> int:
    return tallies.held_bytes(coded, size) + sums.HELD_BYTES


def prices(coded: Coded) -> np.ndarray:
    """Each child's penalty for a setting of its parents."""
    formula = coded.formulas[0]
    return (np.array(coded.arities) - 1.0) * (formula.parameter if formula.set_term == PENALTY else 0.0)


def _describe(coded: Coded, size: int) -> Variables:
    rules, n = coded.scope.rules, coded.n
    needs = np.zeros((n, n + 1), np.int64)
    np.cumsum(to_flags(to_words(each.required for each in rules), n), axis=1, out=needs[:, 1:])
    return Variables(
        arities=np.array(coded.arities, float),
        log_arities=coded.log_arities,
        prices=prices(coded),
        floors=_floors(coded) if size >= _FLOORS_FROM and prices(coded).any() else np.zeros(n),
        tables=np.array([coded.parent_table(child) for child in range(n)]),
        allowed=to_flags(to_words(each.allowed for each in rules), n),
        needs=needs,
    )


def _floors(coded: Coded) -> np.ndarray:
    """N·H of each variable given all the others, or less.

    Rows are told apart by a hash. Its collisions could only matter inside a cell, which is checked.
    """
    data, floors = coded.data, np.zeros(coded.n)
    factors = np.random.default_rng(0).integers(1 << 62, size=len(data.columns)) * 2 + 1
    keys = sum(data.columns[column] * factors[column] for column in range(len(factors)))
    for bit, column in enumerate(coded.scope.variables):
        order = np.argsort(others := keys - data.columns[column] * factors[column])
        same = np.flatnonzero(np.diff(others[order]) == 0)
        apart = sum(values[order[same]] != values[order[same + 1]] for values in data.columns)
        if len(same) and np.all(apart == 1):
            weights = data.weights[order]
            totals = np.add.reduceat(weights, np.setdiff1d(np.arange(len(order)), same + 1, True))
            floors[bit] = (totals @ np.log(totals) - weights @ np.log(weights)) * (1 - 1e-9)
    return floors


def _new_path(search: Search, variables: Variables, rows: Rows, children: list[int]) -> Path:
    n, depths = search.problem.n, search.share.size + 1
    path = Path(
        steps=np.zeros((depths, 7), np.int64),
        sizes=np.tile([0.0, 1.0], (depths, 1)),
        children=np.zeros((depths, n), np.uint8),
        options=np.tile(np.arange(n, dtype=np.uint8), (depths, 1)),
        least=np.ones((depths, n)),
        values=np.full((depths, 4, n), np.inf),
        inside=new_inside(search.known, search.share.size),
        needed=np.zeros(len(rows.flags), bool),
        state=np.zeros(2, np.int64),
        work=np.zeros((depths, 3), np.int64),
    )
    path.steps[0, walk.BIT], path.steps[0, walk.CHILDREN] = n, len(children)
    path.children[0, : len(children)] = children
    path.values[0, walk.BEST], path.values[0, walk.FIT] = -np.inf, -variables.floors
    return path
