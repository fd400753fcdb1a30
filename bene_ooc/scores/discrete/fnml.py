"""The factorised normalised maximum likelihood (Silander, Roos, Kontkanen and Myllymäki 2008)."""

import math
from dataclasses import dataclass

from bene_ooc.scores.discrete.formula import NO_TERM, NORMALISED, Formula
from bene_ooc.scores.discrete.score import DiscreteScore


@dataclass(frozen=True)
class FNML(DiscreteScore):
    """The log-likelihood, less the multinomial regret of each parent setting's rows."""

    name, title = "fnml", "fNML"
    equivalent = False
    has_interval_bound = True

    def formula(self, rows: int, child_arity: int) -> Formula:
        return Formula(NORMALISED, NO_TERM, float(child_arity), math.log(child_arity), rows)
