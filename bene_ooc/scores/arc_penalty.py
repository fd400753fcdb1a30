"""A penalty x per arc is one more term of F, -x·l(l - 1)/2 for a set of l variables.

A set's subsets pay less than it does, so every rule that gives up a parent set still holds.
"""

import numpy as np

from bene_ooc.jit.compiler import kernel, popcount
from bene_ooc.scores.protocol import TileScorer


def with_arc_penalty(scorer: TileScorer, penalty: float) -> TileScorer:
    """`penalty` lies on the grid."""

    def score(firsts: np.ndarray, out: np.ndarray, stop: np.ndarray) -> None:
        scorer(firsts, out, stop)
        _charge(firsts, out, penalty)

    return score if penalty else scorer


@kernel
def _charge(firsts: np.ndarray, out: np.ndarray, penalty: float) -> None:
    for i in range(len(firsts)):
        for low in range(out.shape[1]):
            size = popcount(firsts[i] + low)
            out[i, low] -= penalty * (size * (size - 1) // 2)
