"""The best network, by the five steps of Silander and Myllymäki (2006)."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, ClassVar

from bene_ooc.bounds.orderings.cutoff import FindCutoff
from bene_ooc.bounds.parent_sets.group_search import GroupSearch
from bene_ooc.bounds.parent_sets.sparse.stage import SparseParents, levels
from bene_ooc.bounds.program.stage import Pool, Rounds
from bene_ooc.model.bits import lowest
from bene_ooc.model.dataset import MAX_VARIABLES
from bene_ooc.model.given import parent_words, to_masks
from bene_ooc.model.proof import Proof
from bene_ooc.planning.memory import Stages
from bene_ooc.queries.protocol import Query
from bene_ooc.queries.wide import standings
from bene_ooc.runtime.run import Run
from bene_ooc.runtime.runner import Runner
from bene_ooc.steps.best_network import best_networks
from bene_ooc.steps.best_ordering import best_ordering
from bene_ooc.steps.best_parents import BestParents
from bene_ooc.steps.best_sinks import BestSinks, TooManySets
from bene_ooc.steps.local_scores import LocalScores
from bene_ooc.store import names
from bene_ooc.store.blocks import Summary
from bene_ooc.tables import live_tiles
from bene_ooc.tables.candidates import CandidateTable
from bene_ooc.tables.slabs import slabs

TILE_STAGES: Stages = (GroupSearch, LocalScores, BestParents)


def find_candidates(runner: Runner) -> CandidateTable:
    """Steps 1 and 2, with which every query begins. A run that fits the disk is one slab."""
    if runner.run.layout.sparse:
        return deque(levels(runner), 1)[0].candidates
    candidates = CandidateTable.empty(runner.run.problem.n)
    runner.do(GroupSearch)
    for slab in slabs(runner.run, runner.ledger):
        runner.do(LocalScores, slab)  # 1. local(v, P) for every variable and parent set
        candidates = runner.do(BestParents, slab, candidates)  # 2. best(v, C) for every set of candidates
        runner.free(slab.file(names.LOCAL_SCORES, index) for index in slab.tiles)
    runner.run.workspace.release_shared()
    return candidates


def find_optimum(runner: Runner, candidates: CandidateTable, most_tiles: float = math.inf) -> Summary:
    """Steps 3 to 5."""
    run, pruned = runner.run, runner.do(FindCutoff, candidates, runner.ledger.room)
    live = runner.do(BestSinks, candidates, pruned, most_tiles)  # 3. net(W), by the best sink of every set
    with runner.alone("network", "4, 5 best network"):
        ordering = best_ordering(run, candidates, live)  # 4. peel best sinks off the full set
        parents, _ = best_networks(run, candidates, [ordering])  # 5. the best parents among predecessors
    found = {"ordering": ordering, "parents": parents[0].tolist(), "cutoff": pruned}
    return found | _statistics(run, candidates, sum(live.values()))


@dataclass
class Found:
    """A network in the engine's terms."""

    ordering: list[int]  # of bits
    parents: list[int]  # a mask for each bit
    run: dict[str, Any]
    proof: Proof | None = Proof()

    @classmethod
    def of(cls, summary: Summary) -> "Found":
        return cls(
            summary["ordering"], summary["parents"], {k: summary[k] for k in ("skipped", "change_points")}
        )


class Optimum(Query):
    """The query of `learn`."""

    command, most_variables = "learn", MAX_VARIABLES
    other_ways: ClassVar[tuple[str, ...]] = ("use --time-limit 10m for the best network found by then",)

    @property
    def stages(self) -> Stages:
        return (*TILE_STAGES, SparseParents, FindCutoff, BestSinks, Rounds)

    def describe(self) -> dict[str, Any]:
        return {}

    def with_time_limit(self) -> Query:
        from bene_ooc.queries.anytime import Anytime  # which builds on this module

        return Anytime()

    def answer(self, runner: Runner) -> Found:
        return self.finish(runner, find_candidates(runner))

    def finish(self, runner: Runner, candidates: CandidateTable) -> Found:
        run, store = runner.run, runner.run.store
        wide = run.layout.wide
        if runner.freeing and store.exists(names.RESULT) and not wide:
            runner.do(FindCutoff, candidates)  # all that is left of step 3, should it be lost
        else:
            found = (_find_wide if wide else find_optimum)(runner, candidates)
            if not store.exists(names.RESULT):
                runner.write_result(candidates.to_arrays(), found)
        runner.free(names.stored(store.root, names.SINK_SCORES))
        return Found.of(store.summary(names.RESULT))

    def has_finished(self, run: Run) -> bool:
        return run.store.exists(names.block(names.SINK_SCORES, lowest(run.index_bits)))


@dataclass(frozen=True)
class BySinks(Query):
    """One component of a wide problem, by the five steps. No ordering if step 3 passes its limit."""

    command = "component"

    most_tiles: float

    @property
    def stages(self) -> Stages:
        return (*TILE_STAGES, FindCutoff, BestSinks)

    def answer(self, runner: Runner) -> Found:
        try:
            return Found.of(find_optimum(runner, find_candidates(runner), self.most_tiles))
        except TooManySets:
            return Found([], [], {})


def _find_wide(runner: Runner, candidates: CandidateTable) -> Summary:
    best = deque(standings(runner, Pool(candidates), BySinks), 1)[0]
    found = {
        "ordering": best.ordering,
        "parents": to_masks(parent_words(best.families)),
        "proofs": best.files,
    }
    return found | _statistics(runner.run, candidates, 0)


def _statistics(run: Run, candidates: CandidateTable, sink_tiles: int) -> dict[str, Any]:
    tiles, passes = 1 << run.problem.n - run.layout.tile_bits, run.layout.all_passes(run.problem.n)
    counted = (
        0 if run.layout.sparse else sum(live_tiles.load(run, each).count for each in passes) / len(passes)
    )
    shares = {names.LOCAL_SCORES: counted, names.BEST_PARENTS: counted, names.SINK_SCORES: sink_tiles}
    return {
        "skipped": {step: 1 - live / tiles for step, live in shares.items()},
        "change_points": candidates.total,
    }
