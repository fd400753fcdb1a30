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


def pooled(data: Measurements) -> tuple[np.ndarray, np.ndarray]:
    """The means and the scatter matrix of all regimes together."""
    steps = data.means - data.means[0]  # so that a constant stays exactly one
    shift = (steps * data.counts[:, None]).sum(axis=0) / data.rows
    between = (count * np.outer(step, step) for count, step in zip(data.counts, steps - shift, strict=True))
    return data.means[0] + shift, data.scatters.sum(axis=0) + sum(between)


def regress(data: Measurements, child: int, parents: Sequence[int]) -> Regression:
    (means, scatter), parents = pooled(data), list(parents)
    roots = np.sqrt(np.where(scatter.diagonal() > 0, scatter.diagonal(), 1.0))
    unit = scatter / roots[:, None] / roots
    weights = np.linalg.lstsq(unit[np.ix_(parents, parents)], unit[parents, child])[0]
    slopes = weights * roots[child] / roots[parents]
    left = max(unit[child, child] - weights @ unit[parents, child], 0.0)
    intercept = means[child] - slopes @ means[parents]
    return Regression(float(intercept), slopes.tolist(), float(left * scatter[child, child] / data.rows))
