"""BDeu (Buntine 1991; Heckerman, Geiger and Chickering 1995)."""

import math
from dataclasses import dataclass

from bene_ooc.scores.discrete.formula import NO_TERM, SHARED_PRIOR, Formula
from bene_ooc.scores.discrete.score import DiscreteScore


@dataclass(frozen=True)
class BDeu(DiscreteScore):
    """The marginal likelihood under a prior of `ess` imaginary rows, spread evenly over a family's cells."""

    name, title = "bdeu", "BDeu"
    marginal_likelihood = has_interval_bound = True

    ess: float = 1.0

    def formula(self, rows: int, child_arity: int) -> Formula:
        return Formula(SHARED_PRIOR, NO_TERM, self.ess, math.log(self.ess), rows)
