"""The limit on the error of a probability, and the slack that keeps it under a tolerance."""

import math

import numpy as np

from bene_ooc.model.given import GivenScores
from bene_ooc.problem import Problem
from bene_ooc.queries.posterior.families_kernel import Extremes
from bene_ooc.queries.posterior.sweeps import Prior

_DROPPED_SHARE = 0.5  # of the tolerance; the rest is for rounding
_SLACK_STEP = 1 / 16  # a multiple of every grid, so that step 2 compares exactly


def slack_for(problem: Problem, prior: Prior, tolerance: float) -> float:
    slack = math.log(_parent_sets(problem, prior) / (_DROPPED_SHARE * tolerance))
    return math.ceil(slack / _SLACK_STEP) * _SLACK_STEP


def error_limit(problem: Problem, prior: Prior, kept: Extremes, precision: int, masses: np.ndarray) -> float:
    """Of every probability, against exact sums over all permitted families with their exact scores."""
    n = problem.n
    # A family that is not kept, counted or not, weighs at most exp(-slack) of a subset that is.
    any_family = max(_score_rounding(problem, child, math.inf) for child in range(n))
    dropped = _parent_sets(problem, prior) * math.exp(min(2 * any_family - problem.slack, 0))
    # Weights that are off by a factor of at most exp(x) move a probability by at most x/2.
    scores = math.fsum(_score_rounding(problem, child, kept.log_cells[child]) for child in range(n))
    weights = (4 * n + 256) * 2.0**-precision
    gathering = (n + 8) * 2.0 ** (2 - precision) + (int(kept.counts.max()) + 512) * 2.0**-52
    # Each child's families have probabilities that sum to 1, but for negative terms that were taken as 0.
    clipped = float(np.abs(masses.diagonal() - 1).max())
    arithmetic = prior.rounding(precision, kept.counts) + 2 * gathering + clipped
    return min(1.0, dropped + (scores + weights) / 2 + arithmetic)


def _parent_sets(problem: Problem, prior: Prior) -> int:
    if isinstance(problem.source, GivenScores):
        choices = np.bincount(problem.source.families["child"]).tolist()
    else:
        choices = [rules.choices for rules in problem.rules]
    return prior.parent_sets(choices, problem.constraints.cap)


def _score_rounding(problem: Problem, child: int, log_cells: float) -> float:
    """How far a local score on the grid can lie from its formula, if its parents have at most that ln q."""
    penalty = abs(problem.rounded_arc_penalty - problem.arc_penalty) * problem.constraints.cap
    return penalty + (problem.function.rounding(child, log_cells) if problem.counted else problem.grid)
