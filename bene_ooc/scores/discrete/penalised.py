"""The log-likelihood less a penalty for each free parameter."""

import math
from abc import abstractmethod

from bene_ooc.model.errors import InputError
from bene_ooc.scores.discrete.formula import LIKELIHOOD, PENALTY, Formula
from bene_ooc.scores.discrete.score import DiscreteScore


class Penalised(DiscreteScore):
    """A child with r levels and q parent settings pays the penalty q·(r - 1) times."""

    has_interval_bound = True

    @abstractmethod
    def penalty(self, rows: int) -> float: ...

    def formula(self, rows: int, child_arity: int) -> Formula:
        return Formula(LIKELIHOOD, PENALTY, self.penalty(rows), 0.0, rows)


class BIC(Penalised):
    """The Bayesian information criterion (Schwarz 1978)."""

    name, title = "bic", "BIC"

    def penalty(self, rows: int) -> float:
        return math.log(rows) / 2


class AIC(Penalised):
    """The information criterion of Akaike (1974)."""

    name, title = "aic", "AIC"

    def penalty(self, rows: int) -> float:
        return 1.0


class HQC(Penalised):
    """The criterion of Hannan and Quinn (1979)."""

    name, title = "hqc", "HQC"

    def penalty(self, rows: int) -> float:
        if rows < 3:
            raise InputError("HQC's penalty, ln ln N, needs at least 3 rows: choose another --score")
        return math.log(math.log(rows))
