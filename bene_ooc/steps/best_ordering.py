"""Step 4: an optimal ordering, by peeling best sinks off the full set."""

from collections.abc import Collection, Sequence

import numpy as np

from bene_ooc.model.constraints import members
from bene_ooc.model.errors import InputError, RunError
from bene_ooc.model.graphs import ancestor_masks
from bene_ooc.runtime.job import Job
from bene_ooc.steps.best_network import best_parents
from bene_ooc.steps.best_parents_kernel import Tiles
from bene_ooc.store import names
from bene_ooc.tables.candidates import Sources


def precedence(uses: Sequence[int]) -> list[int]:
    """For each variable, the mask of those that every ordering we consider puts before it.

    `uses[v]` holds the parents in any change point of v. No best parent set points against the
    order of that graph's strong components, so some optimal ordering follows it.
    """
    ancestors = ancestor_masks([mask | 1 << v for v, mask in enumerate(uses)])
    # An ancestor's mask is a subset of its descendant's, so it is the smaller number.
    return [sum(1 << u for u, other in enumerate(ancestors) if other < mask) for mask in ancestors]


def find_ordering(
    job: Job, sources: Sources, live_blocks: Collection[int], before: Sequence[int]
) -> list[int]:
    """Ties go to the lowest bit. Bounds keep every optimal ordering, so they do not change the choice."""
    n, net = job.problem.n, _Net(job, live_blocks)
    remaining, ordering = (1 << n) - 1, []
    total = net(remaining)
    if total == -np.inf:
        raise InputError("no acyclic graph can be built from the permitted parent sets: permit more of them")
    while remaining:
        within = sources.within(remaining >> job.layout.block_bits)
        best = best_parents(job, within, np.full((1, n), remaining))[1][0]
        last = max(before[v] for v in members(remaining))
        for sink in members(remaining & ~last):
            if best[sink] > -np.inf and (rest := net(remaining ^ 1 << sink)) + best[sink] == total:
                break
        else:
            raise RunError(f"the tables in {job.store.root} contradict each other: start in a new directory")
        ordering.append(sink)
        remaining, total = remaining ^ 1 << sink, rest
    return ordering[::-1]


class _Net:
    """Looks up sink scores, holding one block."""

    def __init__(self, job: Job, live_blocks: Collection[int]) -> None:
        self._job, self._live = job, live_blocks
        self._held: tuple[int, Tiles] | None = None

    def __call__(self, variables: int) -> float:
        layout = self._job.layout
        index, low = variables >> layout.block_bits, variables & layout.tile_size - 1
        if index not in self._live:
            return -np.inf
        if self._held is None or self._held[0] != index:
            self._held = (
                index,
                self._job.read_tiles(names.SINK_SCORES, index, self._job.room(0, layout.block_size)),
            )
        firsts, values = self._held[1]
        row = firsts.searchsorted(variables - low)
        return values[row, low] if row < len(firsts) and firsts[row] == variables - low else -np.inf
