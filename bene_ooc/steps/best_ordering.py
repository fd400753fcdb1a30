"""Step 4: an optimal ordering, by peeling best sinks off the full set."""

from collections.abc import Collection

import numpy as np

from bene_ooc.model.bits import lowest, members, rounded_down, without
from bene_ooc.model.errors import RunError, no_graph
from bene_ooc.runtime.run import Run
from bene_ooc.steps.best_network import best_parents
from bene_ooc.store import names
from bene_ooc.tables.blocks import read_tiles
from bene_ooc.tables.candidates import CandidateTable
from bene_ooc.tables.orderings import precedence
from bene_ooc.tables.tiles import Tiles


def best_ordering(run: Run, candidates: CandidateTable, live_blocks: Collection[int]) -> list[int]:
    """Ties go to the lowest bit. The bounds drop other tied orderings, but never the one that this picks."""
    n, net, before = run.problem.n, SinkScores(run, live_blocks), precedence(candidates.uses.tolist())
    remaining, ordering = lowest(n), []
    total = net(remaining)
    _check_total(run, candidates, total)
    while remaining:
        within = candidates.within(remaining >> run.layout.block_bits)
        best = best_parents(run, within, np.full((1, n), remaining))[1][0]
        last = max(before[v] for v in members(remaining))
        for sink in members(remaining & ~last):
            if best[sink] > -np.inf and (rest := net(without(remaining, sink))) + best[sink] == total:
                break
        else:
            raise RunError(f"the tables in {run.store.root} contradict each other: start in a new directory")
        ordering.append(sink)
        remaining, total = without(remaining, sink), rest
    return ordering[::-1]


def _check_total(run: Run, candidates: CandidateTable, total: float) -> None:
    known = run.store.summary(names.CUTOFF) if run.store.exists(names.CUTOFF) else {"lower": None}
    if total > -np.inf and (known["lower"] is None or total >= known["lower"] - known["margin"]):
        return
    if not _has_network(run, candidates):
        raise no_graph()
    raise RunError(
        "the bounds lost the best network. That is a fault in bene-ooc, not in your data or constraints: "
        "please report it. To get round it, run again with --no-bounds and another --run-dir"
    )


def _has_network(run: Run, candidates: CandidateTable) -> bool:
    """Placing a variable never hinders another, so it is enough to place all that can be placed."""
    placed, n = 0, run.problem.n
    while not run.problem.counted and placed != lowest(n):
        scores = best_parents(run, candidates, np.full((1, n), placed))[1][0]
        placed, earlier = int((1 << np.flatnonzero(scores > -np.inf)).sum()), placed
        if placed == earlier:
            return False
    return True


class SinkScores:
    """Looks up net(W), holding one block. A set that the bounds dropped has -inf."""

    def __init__(self, run: Run, live_blocks: Collection[int]) -> None:
        self._run, self._live, self._room = run, live_blocks, np.empty(run.layout.block_size)
        self._held: tuple[int, Tiles] | None = None

    def __call__(self, variables: int) -> float:
        return float(self.of_many(np.array([variables]))[0])

    def of_many(self, sets: np.ndarray) -> np.ndarray:
        """Of ascending sets."""
        layout, scores = self._run.layout, np.full(len(sets), -np.inf)
        indices, starts = np.unique(sets >> layout.block_bits, return_index=True)
        for index, start, end in zip(indices.tolist(), starts, [*starts[1:], len(sets)], strict=False):
            if index in self._live:
                (firsts, values), own = self._block(index), sets[start:end]
                rows = np.minimum(firsts.searchsorted(rounded_down(own, layout.tile_bits)), len(firsts) - 1)
                alive = firsts[rows] == rounded_down(own, layout.tile_bits)
                scores[start:end] = np.where(alive, values[rows, own % layout.tile_size], -np.inf)
        return scores

    def _block(self, index: int) -> Tiles:
        if self._held is None or self._held[0] != index:
            self._held = index, read_tiles(self._run, names.block(names.SINK_SCORES, index), self._room)
        return self._held[1]
