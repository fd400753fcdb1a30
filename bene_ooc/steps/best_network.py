"""Step 5: given an ordering, each variable takes its best parents among its predecessors."""

from collections.abc import Sequence

import numpy as np

from bene_ooc.runtime.job import Job
from bene_ooc.tables import points as kernels
from bene_ooc.tables.candidates import Sources, segments


def best_networks(
    job: Job, sources: Sources, orderings: Sequence[Sequence[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Parent sets and local scores, by [ordering, variable]. A score of -inf means no permitted set."""
    return best_parents(job, sources, predecessors(np.array(orderings, np.int64)))


def predecessors(orderings: np.ndarray) -> np.ndarray:
    """For each variable, the mask of those before it. The last axis is one ordering."""
    masks, bits = np.empty_like(orderings), 1 << orderings
    np.put_along_axis(masks, orderings, np.cumsum(bits, axis=-1) - bits, axis=-1)
    return masks


def best_parents(job: Job, sources: Sources, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """best(v, candidates[query, v]) and its parent set, in one pass over the change points."""
    parents, scores = np.zeros_like(candidates), np.full(candidates.shape, -np.inf)
    for families in segments(job, sources):
        kernels.best_families(families, candidates, parents, scores)
    return parents, scores
