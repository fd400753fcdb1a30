"""The quotient normalised maximum likelihood (Silander, Leppä-aho, Jääsaari and Roos 2018)."""

from dataclasses import dataclass

from bene_ooc.scores.discrete.formula import LIKELIHOOD, REGRET, Formula
from bene_ooc.scores.discrete.score import DiscreteScore


@dataclass(frozen=True)
class QNML(DiscreteScore):
    """The log-likelihood, less the regret of the family over that of its parents."""

    name, title = "qnml", "qNML"

    def formula(self, rows: int, child_arity: int) -> Formula:
        return Formula(LIKELIHOOD, REGRET, 0.0, 0.0, rows)
