"""Cutting a numeric column into bins that are closed on the right."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bene_ooc.readers.options import DataOptions


class Cut(NamedTuple):
    """A column in bins."""

    edges: list[float]  # from the least value to the greatest
    labels: list[str]  # of the bins that hold a value; an empty bin is no level
    codes: np.ndarray  # per row; len(labels) is a missing value


def cut(name: str, numbers: np.ndarray, weights: np.ndarray, options: DataOptions) -> Cut:
    """A column's own option comes first, then its recorded edges, then --discretize."""
    values = np.unique(numbers[~np.isnan(numbers)])
    places = values.searchsorted(numbers)
    if name in options.edges and name not in options.bins:
        edges = [float(edge) for edge in options.edges[name]]
    else:
        rule = options.bins.get(name, options.discretize or 0)
        if isinstance(rule, Sequence):
            inner = np.array(rule, float)
        elif options.binning == "width":
            inner = _equal_widths(values, rule)
        else:
            inner = _quantiles(values, np.bincount(places, weights)[: len(values)], rule)
        inner = np.unique(inner[(values[0] <= inner) & (inner < values[-1])])
        edges = [float(edge) for edge in (values[0], *inner, values[-1])]
    used, bin_of = np.unique(np.searchsorted(edges[1:-1], values), return_inverse=True)
    shown = _shown(edges)
    labels = [f"{'(' if i else '['}{shown[i]}, {shown[i + 1]}]" for i in used]
    return Cut(edges, labels, np.append(bin_of, len(used))[places])


def _equal_widths(values: np.ndarray, bins: int) -> np.ndarray:
    """Rounded, so that a value that lies on an edge on paper does so in floating point too."""
    inner = values[0] + (values[-1] - values[0]) * (np.arange(1, bins) / bins)
    return np.array([float(f"{edge:.15g}") for edge in inner])


def _quantiles(values: np.ndarray, counts: np.ndarray, bins: int) -> np.ndarray:
    """A quantile that falls on the greatest value cuts just below it, or its bin would swallow the last."""
    below = np.cumsum(counts)
    places = below.searchsorted(np.arange(1, bins) / bins * below[-1] - 1e-9)
    return values[np.minimum(places, max(len(values) - 2, 0))]


def _shown(edges: list[float]) -> list[str]:
    """With four digits, or as many as tell the edges apart."""
    digits = next(d for d in range(4, 18) if len({f"{edge:.{d}g}" for edge in edges}) == len(set(edges)))
    return [
        f"{float(f'{edge:.{digits}g}'):.17g}" if abs(edge) >= 1e4 else f"{edge:.{digits}g}" for edge in edges
    ]
