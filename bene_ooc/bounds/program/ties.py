"""Cuts that break all tied solutions of the relaxation at once.

Among ties, cutting off one solution only brings up the next. But if no member of a cluster has a family
without regret outside it, a small price on that cluster lowers the bound.
"""

import numpy as np

from bene_ooc.bounds.program.choices import Choices
from bene_ooc.bounds.program.cuts import Cut
from bene_ooc.jit.compiler import copy, helper, kernel
from bene_ooc.model.given import from_flags, to_masks


def blocking(tied: Choices, random: np.random.Generator) -> list[Cut]:
    """Disjoint clusters that no graph of these families can enter, each as small as can be."""
    rest, found = from_flags(np.ones((1, tied.n), bool))[0], list[Cut]()
    while True:
        cluster = rest.copy()
        _shrink(tied.children, tied.words, random.permutation(tied.n), cluster, np.empty_like(rest))
        if not cluster.any():
            return found
        found.append(Cut(to_masks(cluster[None])[0]))
        rest &= ~cluster


@kernel
def _shrink(
    children: np.ndarray, words: np.ndarray, order: np.ndarray, cluster: np.ndarray, trial: np.ndarray
) -> None:
    """Take out the variables in this order, as far as some of the others then stay blocked."""
    _close(children, words, cluster)
    for v in order:
        if cluster[v >> 6] >> (v & 63) & 1:
            copy(trial, cluster)
            trial[v >> 6] &= ~(1 << (v & 63))
            _close(children, words, trial)
            if trial[0] | trial[1]:
                copy(cluster, trial)


@helper
def _close(children: np.ndarray, words: np.ndarray, cluster: np.ndarray) -> None:
    """Take out each member that has a family with no parent in the cluster, until there is none."""
    changed = True
    while changed:
        changed = False
        for i in range(len(children)):
            word, bit = children[i] >> 6, 1 << (children[i] & 63)
            if cluster[word] & bit and not (words[i, 0] & cluster[0]) | (words[i, 1] & cluster[1]):
                cluster[word] &= ~bit
                changed = True
