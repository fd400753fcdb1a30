"""How far F on the grid can lie from its formula."""

import math

import numpy as np

from bene_ooc.scores.discrete.coded import Coded
from bene_ooc.scores.discrete.formula import NO_TERM, PENALTY, SHARED_PRIOR

_GRID_STEPS = 4  # three roundings of half a step, and the last digits of terms that sum to 2^51 steps at most


def set_rounding(coded: Coded, log_q: float) -> float:
    """For any set whose ln q is at most this."""
    data, formula, logs = coded.data, coded.formulas[0], np.log(coded.arities)
    log_q = min(log_q, coded.max_log_q)
    q = math.exp(log_q)
    cells, harmonic = min(len(data.weights), q), 1 + math.log(data.rows)
    drift = np.abs(coded.log_arities - logs) / np.maximum(logs, math.log(2))
    in_log_q = log_q * (float(drift.max()) + 2.0**-51)
    in_unit = max(
        abs(rounded.unit - coded.score.formula(data.rows, arity).unit)
        for rounded, arity in zip(coded.formulas, coded.child_arities, strict=True)
    )
    if formula.cell_term == SHARED_PRIOR:  # a cell's slope in ln a is the sum of a/(a + i) over its rows
        moved = (in_log_q + in_unit) * min(data.rows, cells + formula.parameter * harmonic)
    elif formula.set_term == PENALTY:
        moved = in_log_q * formula.parameter * q
    else:  # the slope of a regret, or of a prior's normaliser, is a like sum over all rows
        slope = min(data.rows, 1 + q * max(formula.parameter, 1) * harmonic)
        moved = in_unit * cells + in_log_q * slope * (formula.set_term != NO_TERM)
    return _GRID_STEPS * coded.grid + cells * coded.fine_grid / 2 + moved
