"""The terms that `formula.py` names. These functions run both as Python and inside the kernels.

A cell of one row has no cell_term, so counting may forget such cells and keep only their number.
"""

import math

from numba.extending import register_jitable

from bene_ooc.scores.discrete.formula import (
    CELL_PRIOR,
    NORMALISED,
    PENALTY,
    REGRET,
    SHARED_PRIOR,
    TOTAL_PRIOR,
    Formula,
)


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
    return formula.unit - log_q if formula.cell_term == SHARED_PRIOR else formula.unit


@register_jitable
def cell_term(formula: Formula, log_q: float, count: int) -> float:
    if count <= 1:
        return 0.0
    if formula.cell_term == SHARED_PRIOR:
        return log_rising(math.exp(formula.unit - log_q) + 1, count - 1.0)
    if formula.cell_term == CELL_PRIOR:
        return log_rising(formula.parameter + 1, count - 1.0)
    if formula.cell_term == NORMALISED:
        return count * math.log(count) + log_regret(count, formula.parameter) - formula.unit
    return count * math.log(count)


@register_jitable
def set_term(formula: Formula, log_q: float) -> float:
    q = math.exp(log_q)
    if formula.set_term == PENALTY:
        return -formula.parameter * q
    if formula.set_term == REGRET:
        return -log_regret(formula.rows, q)
    if formula.set_term == TOTAL_PRIOR:
        return -log_rising(q * formula.parameter, float(formula.rows))
    return 0.0
