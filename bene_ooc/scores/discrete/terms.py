"""Every score as a function F of a set of variables: local(v, P) = F(P + v) - F(P).

    F(S) = cell_unit * (occupied cells) + sum of cell_term(count) + set_term

A cell of one row has no cell_term, so counting may forget such cells and keep only their number.
These functions run both as Python and inside the kernels.
"""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from bene_ooc.model.errors import InputError
from bene_ooc.scores.catalog import Score

BDEU, PENALISED, QNML, DIRICHLET, BDQ, FNML = range(6)


class Formula(NamedTuple):
    kind: int
    parameter: float  # the penalty per parameter, the prior per cell, or the child's arity
    unit: float  # what an occupied cell adds; for BDeu, at q = 1
    rows: int


def formula_of(score: Score, rows: int, child_arity: int = 1) -> Formula:
    """F for families, or with `child_arity` for the parent sets of such a child."""
    if score.ess is not None:
        return Formula(BDEU if score.name == "bdeu" else BDQ, score.ess, math.log(score.ess), rows)
    if score.name in ("k2", "fnml"):
        kind = DIRICHLET if score.name == "k2" else FNML
        return Formula(kind, float(child_arity), math.log(child_arity), rows)
    if score.name == "qnml":
        return Formula(QNML, 0.0, 0.0, rows)
    if score.name == "hqc":
        if rows < 3:
            raise InputError("HQC's penalty, ln ln N, needs at least 3 rows: choose another --score")
        return Formula(PENALISED, math.log(math.log(rows)), 0.0, rows)
    return Formula(PENALISED, math.log(rows) / 2 if score.name == "bic" else 1.0, 0.0, rows)


@register_jitable
def log_rising(x: float, count: float) -> float:
    """ln of x (x + 1) ... (x + count - 1)."""
    if x < 1e4:
        return math.lgamma(x + count) - math.lgamma(x)
    # Stirling's series, with the large terms cancelled on paper.
    top = x + count
    return (x - 0.5) * math.log1p(count / x) + count * (math.log(top) - 1) + (1 / top - 1 / x) / 12


@register_jitable
def log_regret(draws: int, values: float) -> float:
    """ln of the multinomial NML normaliser, by the finite sum of Mononen and Myllymäki (2008).

    Term k is N!/((N-k)! N^k) * C(values - 2 + k, k). The terms rise and then fall, so the sum
    starts near the largest and stops where the rest cannot change a float64.
    """
    if values < 1.5 or draws == 0:
        return 0.0
    shape = values - 1
    share = max(0.0, 1 - 1 / shape)
    peak = min(draws, int(2 * draws * share / (1 + math.sqrt(1 + 4 * draws * share / shape))))
    total, term, k = 1.0, 1.0, peak
    while k < draws and term > 1e-20 * total:
        term *= (draws - k) / draws * ((shape + k) / (k + 1))
        total += term
        k += 1
    term, k = 1.0, peak - 1
    while k >= 0 and term > 1e-20 * total:
        term /= (draws - k) / draws * ((shape + k) / (k + 1))
        total += term
        k -= 1
    falling = log_rising(draws - peak + 1.0, float(peak)) - peak * math.log(draws)
    return falling + log_rising(shape, float(peak)) - math.lgamma(peak + 1.0) + math.log(total)


@register_jitable
def cell_unit(formula: Formula, log_q: float) -> float:
    return formula.unit - log_q if formula.kind == BDEU else formula.unit


@register_jitable
def cell_term(formula: Formula, log_q: float, count: int) -> float:
    if count <= 1:
        return 0.0
    if formula.kind == BDEU:
        return log_rising(math.exp(formula.unit - log_q) + 1, count - 1.0)
    if formula.kind == DIRICHLET or formula.kind == BDQ:
        return log_rising(formula.parameter + 1, count - 1.0)
    if formula.kind == FNML:
        return count * math.log(count) + log_regret(count, formula.parameter) - formula.unit
    return count * math.log(count)


@register_jitable
def set_term(formula: Formula, log_q: float) -> float:
    q = math.exp(log_q)
    if formula.kind == PENALISED:
        return -formula.parameter * q
    if formula.kind == QNML:
        return -log_regret(formula.rows, q)
    if formula.kind == BDQ:
        return -log_rising(q * formula.parameter, float(formula.rows))
    return 0.0
