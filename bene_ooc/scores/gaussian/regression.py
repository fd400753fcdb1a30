"""Least squares from moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bene_ooc.model.measurements import Measurements


class Regression(NamedTuple):
    """A variable as a linear function of its parents. The noise's variance is the mean squared residual."""

    intercept: float
    slopes: list[float]
    variance: float


def regress(data: Measurements, child: int, parents: Sequence[int]) -> Regression:
    (means, scatter), parents = data.pooled(), list(parents)
    roots = np.sqrt(np.where(scatter.diagonal() > 0, scatter.diagonal(), 1.0))
    unit = scatter / roots[:, None] / roots
    weights = np.linalg.lstsq(unit[np.ix_(parents, parents)], unit[parents, child])[0]
    slopes = weights * roots[child] / roots[parents]
    left = max(unit[child, child] - weights @ unit[parents, child], 0.0)
    intercept = means[child] - slopes @ means[parents]
    return Regression(float(intercept), slopes.tolist(), float(left * scatter[child, child] / data.rows))
