"""Step 5: given an ordering, each variable takes its best parents among its predecessors."""

from collections.abc import Sequence

import numpy as np

from bene_ooc.runtime.run import Run
from bene_ooc.tables import points as kernels
from bene_ooc.tables.candidates import CandidateTable
from bene_ooc.tables.orderings import predecessors


def best_networks(
    run: Run, candidates: CandidateTable, orderings: Sequence[Sequence[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Parent sets and local scores, by [ordering, variable]. A score of -inf means no permitted set."""
    return best_parents(run, candidates, predecessors(np.array(orderings, np.int64)))


def best_parents(run: Run, candidates: CandidateTable, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """best(v, among[query, v]) and its parent set, in one pass over the change points."""
    parents, scores = np.zeros_like(among), np.full(among.shape, -np.inf)
    for families in candidates.segments(run):
        kernels.best_families(families, among, parents, scores)
    return parents, scores
