"""BDq, the quotient score of Suzuki (2017)."""

import math
from dataclasses import dataclass

from bene_ooc.scores.discrete.formula import CELL_PRIOR, TOTAL_PRIOR, Formula
from bene_ooc.scores.discrete.score import DiscreteScore


@dataclass(frozen=True)
class BDq(DiscreteScore):
    """The ratio of two marginal likelihoods, each under a prior of `ess` per cell."""

    name, title = "bdq", "BDq"

    ess: float = 0.5

    def formula(self, rows: int, child_arity: int) -> Formula:
        return Formula(CELL_PRIOR, TOTAL_PRIOR, self.ess, math.log(self.ess), rows)
