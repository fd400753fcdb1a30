"""Cutting a numeric column into bins that are closed on the right."""

from typing import NamedTuple

import numpy as np


class Cut(NamedTuple):
    edges: list[float]  # from the least value to the greatest
    labels: list[str]  # of the bins that hold a value; an empty bin is no level
    bin_of: np.ndarray  # per distinct value, and then one entry for a missing value


def cut(values: np.ndarray, counts: np.ndarray, bins: int, binning: str) -> Cut:
    """`values` are distinct and ascending, and `counts` says how many rows hold each."""
    shares = np.arange(1, bins) / bins
    if binning == "width":
        # Rounded, so that a value that lies on an edge on paper does so in floating point too.
        inner = np.array([float(f"{edge:.15g}") for edge in values[0] + (values[-1] - values[0]) * shares])
    else:
        below = np.cumsum(counts[: len(values)])
        inner = values[below.searchsorted(shares * below[-1] - 1e-9)]
    inner = np.unique(inner[inner < values[-1]])
    used, bin_of = np.unique(inner.searchsorted(values), return_inverse=True)
    edges = [float(edge) for edge in (values[0], *inner, values[-1])]
    digits = next(d for d in range(4, 18) if len({f"{edge:.{d}g}" for edge in edges}) == len(set(edges)))
    shown = [
        f"{float(f'{edge:.{digits}g}'):.17g}" if abs(edge) >= 1e4 else f"{edge:.{digits}g}" for edge in edges
    ]
    labels = [f"{'(' if i else '['}{shown[i]}, {shown[i + 1]}]" for i in used]
    return Cut(edges, labels, np.append(bin_of, len(used)))
