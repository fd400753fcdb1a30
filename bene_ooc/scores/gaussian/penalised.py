"""The Gaussian log-likelihood less a penalty for each intercept, slope and variance."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from bene_ooc.scores.gaussian.form import Form
from bene_ooc.scores.gaussian.score import GaussianScore


class Penalised(GaussianScore):
    """F(S) = -(N/2)·(ln det Σ_S + l·(ln 2π + 1)) - k·l(l + 3)/2, where Σ is the scatter over N."""

    @abstractmethod
    def penalty(self, rows: int) -> float: ...

    def form(self, names: Sequence[str], rows: int, scatter: np.ndarray) -> Form:
        sizes, penalty = np.arange(len(names) + 1), self.penalty(rows)
        terms = -rows / 2 * sizes * (math.log(2 * math.pi) + 1) - penalty * sizes * (sizes + 3) / 2
        weights = np.full(len(sizes), rows / 2)
        return Form(names, rows, scatter.diagonal() > 0, scatter / rows, terms, weights, penalty)


class BIC(Penalised):
    """The Bayesian information criterion (Schwarz 1978)."""

    name, title = "bic-g", "Gaussian BIC"

    def penalty(self, rows: int) -> float:
        return math.log(rows) / 2


class AIC(Penalised):
    """The information criterion of Akaike (1974)."""

    name, title = "aic-g", "Gaussian AIC"

    def penalty(self, rows: int) -> float:
        return 1.0
