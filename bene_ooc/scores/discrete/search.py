"""One child's rows and tables, as the interval search of step 1 wants them."""

import math

import numpy as np

from bene_ooc.model.bits import members
from bene_ooc.model.dataset import row_keys
from bene_ooc.scores.discrete import intervals, search_kernel
from bene_ooc.scores.discrete.coded import Coded
from bene_ooc.scores.discrete.formula import SHARED_PRIOR
from bene_ooc.scores.discrete.intervals import Candidates, Child, Search, Survey
from bene_ooc.scores.discrete.partition import CELL_SHIFT, new_partitions
from bene_ooc.scores.discrete.search_kernel import Walk
from bene_ooc.scores.discrete.terms import cell_term

_TABLED_COUNTS = 1 << 11
_KNOWN = 1 << 11
_ROWS_AT_A_TIME = 1 << 23  # about a tenth of a second


class ChildSearch:
    """The interval search of one child under a discrete score."""

    def __init__(self, coded: Coded, child: int) -> None:
        self._search = new_search(coded, child)

    def start(self, bits: int, after: int, closely: bool = False) -> None:
        self._walk = Walk(int((self._search.candidates.bits < bits).sum()), closely, np.array([0, after]))

    def advance(self, out: np.ndarray) -> tuple[int, int | None]:
        steps = 1 + _ROWS_AT_A_TIME // (len(self._search.child.values) + 50)
        count = search_kernel.mark_groups(self._search, self._walk, steps, out)
        depth, decided = self._walk.state.tolist()
        return count, None if depth < 0 else decided

    def probe(self, sets: np.ndarray, pruned_at: np.ndarray) -> None:
        search_kernel.probe(self._search, self._walk, sets, pruned_at)


def count_tables(coded: Coded, table: int) -> np.ndarray:
    """The rows of `Child.tables`, for children whose parent sets are scored by the given table of F."""
    counts = np.arange(min(coded.data.rows + 1, _TABLED_COUNTS))
    logs = np.log(np.maximum(counts, 1))
    tables = np.zeros((5, len(counts)))
    tables[intervals.X_LOG_X], tables[intervals.LOG] = counts * logs, logs
    tables[intervals.LOG_FACTORIAL] = np.cumsum(logs)
    if coded.formulas[0].cell_term != SHARED_PRIOR:
        for row, formula in ((intervals.FAMILY_TERM, 0), (intervals.PARENT_TERM, table)):
            tables[row] = [cell_term(coded.formulas[formula], 0.0, count) for count in range(len(counts))]
    return tables


def new_search(coded: Coded, child: int) -> Search:
    data, rules = coded.data, coded.scope.rules[child]
    required, bits = members(rules.required), members(rules.allowed & ~rules.required)
    required_columns, columns = ([coded.scope.variables[bit] for bit in part] for part in (required, bits))
    order = np.argsort(row_keys(data.columns, data.arities, required_columns + columns)[0])
    most = min(rules.max_parents - len(required), len(bits))
    stack = new_partitions(np.arange(len(order)), data.weights[order], most, max(coded.arities))
    weights = np.empty((most + 1, len(order)), np.uint32)
    weights[0] = stack.weights
    changed = np.zeros(len(order), bool)
    for column in required_columns:
        changed[1:] |= np.diff(data.columns[column][order]) != 0
    stack.entries[0] |= np.cumsum(changed) << CELL_SHIFT
    values = np.zeros((len(bits) + 1, len(order)), np.uint16)
    prefixes = np.zeros(values.shape, np.int32)
    for k, column in enumerate(columns):
        values[k] = data.columns[column][order]
        changed[1:] |= values[k, 1:] != values[k, :-1]
        np.cumsum(changed, out=prefixes[k + 1])
    arities = np.array([*(coded.arities[bit] for bit in bits), 1], np.int64)
    log_q = math.fsum(math.log(coded.arities[bit]) for bit in required)
    candidates = Candidates(np.array(bits, np.int64), arities, np.log(arities), values, prefixes, most, log_q)
    shape = len(bits) + 1, _KNOWN
    known = np.empty(shape, np.int64), np.empty(shape), np.zeros(shape[0], np.int64), np.zeros(1, np.int64)
    path = np.zeros((most + 1, 4), np.int64), np.zeros((most + 1, 3))
    survey = _new_survey(most + 1, len(order), max(coded.arities))
    return Search(_describe_child(coded, child, order), candidates, stack, weights, *known, *path, survey)


def _new_survey(depths: int, rows: int, arity: int) -> Survey:
    return Survey(
        changes=np.empty((depths, rows), np.uint32),
        lengths=np.zeros(depths, np.int64),
        kinds=np.empty((depths, rows + 1), np.uint8),
        mixed=np.empty(rows, np.uint32),
        parts=np.zeros((arity, 5)),
    )


def search_bytes(coded: Coded) -> int:
    """What `new_search` allocates for the interval bounds, its sorting included."""
    per_row = 6 * coded.n + 17 * coded.scope.max_parents + 100
    return per_row * len(coded.data.weights) + 16 * coded.n * _KNOWN + 40 * max(coded.arities)


def _describe_child(coded: Coded, child: int, order: np.ndarray) -> Child:
    arity, table = coded.arities[child], coded.parent_table(child)
    return Child(
        values=coded.data.columns[coded.scope.variables[child]][order],
        arity=arity,
        log_arity=math.log(arity),
        family=coded.formulas[0],
        parent=coded.formulas[table],
        tables=count_tables(coded, table),
        margin=coded.margin + coded.scope.slack,
        exact_ties=coded.exact_ties and not coded.scope.slack,
        counts=np.zeros(arity, np.int64),
        seen=np.zeros(arity + 1, np.uint16),
    )
