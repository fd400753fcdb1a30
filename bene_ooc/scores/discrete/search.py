"""One child's rows and tables, as the interval search of step 1 wants them."""

import math

import numpy as np

from bene_ooc.model.constraints import members
from bene_ooc.model.dataset import row_keys
from bene_ooc.problem import Problem
from bene_ooc.scores.discrete import intervals
from bene_ooc.scores.discrete.intervals import Candidates, Child, Search
from bene_ooc.scores.discrete.partition import CELL_SHIFT, new_partitions
from bene_ooc.scores.discrete.terms import BDEU, cell_term

BOUNDED_SCORES = ("bdeu", "bic", "aic", "hqc", "k2", "fnml")
_TABLED_COUNTS = 1 << 11
_RIVALS = 1 << 11


def count_tables(problem: Problem, table: int) -> np.ndarray:
    """The rows of `Child.tables`, for children whose parent sets are scored by the given table of F."""
    counts = np.arange(min(problem.data.rows + 1, _TABLED_COUNTS))
    logs = np.log(np.maximum(counts, 1))
    tables = np.zeros((5, len(counts)))
    tables[intervals.X_LOG_X], tables[intervals.LOG] = counts * logs, logs
    tables[intervals.LOG_FACTORIAL] = np.cumsum(logs)
    if problem.formulas[0].kind != BDEU:
        for row, formula in ((intervals.FAMILY_TERM, 0), (intervals.PARENT_TERM, table)):
            tables[row] = [cell_term(problem.formulas[formula], 0.0, count) for count in range(len(counts))]
    return tables


def new_search(problem: Problem, child: int, bounded: bool) -> Search:
    data, rules = problem.data, problem.rules[child]
    required, bits = members(rules.required), members(rules.allowed & ~rules.required)
    required_columns, columns = ([problem.variables[bit] for bit in part] for part in (required, bits))
    order = np.empty(0, np.int64)
    if bounded:
        order = np.argsort(row_keys(data.columns, data.arities, required_columns + columns)[0])
    most = min(rules.max_parents - len(required), len(bits))
    stack = new_partitions(np.arange(len(order)), data.weights[order], most, max(problem.arities))
    weights = np.empty((most + 1, len(order)), np.uint32)
    weights[0] = stack.weights
    changed = np.zeros(len(order), bool)
    for column in required_columns:
        changed[1:] |= np.diff(data.columns[column][order]) != 0
    stack.entries[0] |= np.cumsum(changed) << CELL_SHIFT
    values, prefixes = (
        np.empty((len(bits), len(order)), np.uint16),
        np.zeros((len(bits) + 1, len(order)), np.int32),
    )
    for k, column in enumerate(columns):
        values[k] = data.columns[column][order]
        changed[1:] |= values[k, 1:] != values[k, :-1]
        np.cumsum(changed, out=prefixes[k + 1])
    arities = np.array([problem.arities[bit] for bit in bits], np.int64)
    log_q = math.fsum(math.log(problem.arities[bit]) for bit in required)
    candidates = Candidates(np.array(bits, np.int64), arities, values, prefixes, most, log_q)
    shape = len(bits) + 1, _RIVALS
    rivals = np.empty(shape, np.int64), np.empty(shape), np.zeros(shape[0], np.int64), np.zeros(1, np.int64)
    scratch = np.empty((len(order) + 1, 2), np.uint32), np.empty((len(order) // 2 + 1, 3), np.uint32)
    path = np.zeros((most + 1, 3), np.int64), np.zeros((most + 1, 3))
    return Search(
        _describe_child(problem, child, order), candidates, stack, weights, bounded, *rivals, *path, *scratch
    )


def search_bytes(problem: Problem) -> int:
    """What `new_search` allocates for the interval bounds, its sorting included."""
    return (6 * problem.n + 12 * problem.constraints.cap + 100) * len(
        problem.data.weights
    ) + 16 * problem.n * _RIVALS


def _describe_child(problem: Problem, child: int, order: np.ndarray) -> Child:
    arity, table = problem.arities[child], problem.parent_table(child)
    return Child(
        values=problem.data.columns[problem.variables[child]][order],
        arity=arity,
        family=problem.formulas[0],
        parent=problem.formulas[table],
        tables=count_tables(problem, table),
        margin=problem.margin,
        exact_ties=problem.exact_ties,
        counts=np.zeros(arity, np.int64),
        seen=np.zeros(arity + 1, np.uint16),
    )
