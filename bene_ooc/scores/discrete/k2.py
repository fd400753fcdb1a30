"""K2 (Cooper and Herskovits 1992)."""

import math
from dataclasses import dataclass

from bene_ooc.scores.discrete.formula import CELL_PRIOR, NO_TERM, Formula
from bene_ooc.scores.discrete.score import DiscreteScore


@dataclass(frozen=True)
class K2(DiscreteScore):
    """The marginal likelihood under a prior of 1 per cell of a family."""

    name, title = "k2", "K2"
    equivalent = False
    marginal_likelihood = has_interval_bound = True

    def formula(self, rows: int, child_arity: int) -> Formula:
        return Formula(CELL_PRIOR, NO_TERM, float(child_arity), math.log(child_arity), rows)
