"""Loops over sets of variables that kernels of every layer share."""

import numpy as np

from bene_ooc.jit.compiler import helper, kernel, larger


@helper
def bit_length(mask: int) -> int:
    length = 0
    while mask >> length:
        length += 1
    return length


@kernel
def best_inside(parents: np.ndarray, scores: np.ndarray, candidates: int) -> float:
    """The best score among the parent sets that lie inside the candidates."""
    best = -np.inf
    for i in range(len(parents)):  # a sum, since a choice between loads would stay a branch
        best = larger(scores[i] + (0.0 if parents[i] & ~candidates == 0 else -np.inf), best)
    return best
