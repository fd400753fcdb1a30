"""BGe (Geiger and Heckerman 2002), as corrected by Kuipers, Moffa and Heckerman (2014)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bene_ooc.model.errors import InputError
from bene_ooc.scores.gaussian.form import Form
from bene_ooc.scores.gaussian.score import GaussianScore


@dataclass(frozen=True)
class BGe(GaussianScore):
    """The marginal likelihood under a normal-Wishart prior about the sample mean, with the scale t·I."""

    name, title = "bge", "BGe"
    marginal_likelihood = True

    alpha_mu: float = 1.0
    alpha_w: float | None = None  # the number of columns and 2

    def form(self, names: Sequence[str], rows: int, scatter: np.ndarray) -> Form:
        n = len(names)
        excess = 2.0 if self.alpha_w is None else self.alpha_w - n
        if excess <= 1:
            raise InputError(f"--alpha-w must exceed {n + 1}, the number of columns and 1: try {n + 2}")
        t, sizes = self.alpha_mu * (excess - 1) / (self.alpha_mu + 1), np.arange(n + 1)
        gammas = [math.lgamma((rows + excess + j) / 2) - math.lgamma((excess + j) / 2) for j in sizes[1:]]
        each = math.log(self.alpha_mu / (rows + self.alpha_mu)) - rows * math.log(math.pi)
        terms = np.cumsum([0.0, *gammas]) + sizes / 2 * (each + (excess + sizes) * math.log(t))
        weights = (rows + excess + sizes) / 2
        return Form(names, rows, scatter.diagonal() > 0, scatter + t * np.eye(n), terms, weights)
