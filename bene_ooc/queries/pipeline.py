"""The five steps in order. Each looks at what the directory holds and computes only the rest."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import numpy as np

from bene_ooc.bounds.orderings import cutoff
from bene_ooc.bounds.parent_sets import live_tiles
from bene_ooc.model.constraints import members
from bene_ooc.model.dataset import FAMILY
from bene_ooc.model.errors import DamagedError, RunError
from bene_ooc.planning.plan import Plan, local_bytes, tile_bytes
from bene_ooc.planning.refusals import check_block_count, disk_refusal
from bene_ooc.queries import survey
from bene_ooc.runtime import machine
from bene_ooc.runtime.executors import Executor, Task
from bene_ooc.runtime.job import Job
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.schedule import Scheduler
from bene_ooc.steps import best_network, best_ordering, best_parents, best_sinks, local_scores
from bene_ooc.store import directory, names
from bene_ooc.store.blocks import Summary
from bene_ooc.store.names import BEST_PARENTS, LOCAL_SCORES, SINK_SCORES
from bene_ooc.tables.candidates import Sources

_MOST_REPAIRS = 3  # of one file: more means that the disk does not keep what it is given


class Pipeline:
    def __init__(
        self, job: Job, plan: Plan, progress: Progress, new_executor: Callable[[], Executor]
    ) -> None:
        self._job, self._plan, self._progress, self._new_executor = job, plan, progress, new_executor
        self._store, self._root = job.store, job.store.root
        self._high_bits = job.problem.n - job.layout.block_bits
        self._freeing = job.store.exists(names.FREED)
        self.seconds: dict[str, float] = defaultdict(float)
        self.peak_disk = 0

    def solve(self, suspects: list[str]) -> Summary:
        """The result. A damaged file is deleted when it is met, and the steps then make it again.

        The `suspects` are checked at the end, so that a finished directory is whole.
        """
        repairs: Counter[str] = Counter()
        while True:
            try:
                with closing(Scheduler(self._new_executor(), self._store, self._progress)) as self._scheduler:
                    result = self._attempt()
                damage = self._check(suspects)
                if not damage:
                    return result
            except DamagedError as error:
                damage = [error]
            finally:
                self._job.release()
            for found in damage:
                repairs[found.name] += 1
                if repairs[found.name] > _MOST_REPAIRS:
                    raise RunError(f"{self._root}: {found}, also when written again; check the disk")
                self._progress.note(f"{found}; computing it again.")
                self._store.remove(found.name)
                if found.name == names.FREED:
                    self._store.commit(self._store.write(names.FREED, {}, {}))

    def _check(self, suspects: list[str]) -> list[DamagedError]:
        if not suspects:
            return []
        with self._step("check", "check earlier files", len(suspects)):
            damage = survey.check_files(self._store, suspects, self._progress)
        suspects.clear()
        return damage

    def _attempt(self) -> Summary:
        blocks = self._live_blocks()
        children = best_parents.block_children(self._job)
        missing = children.keys() - names.stored_blocks(self._root, BEST_PARENTS)
        if self._job.problem.counted:
            inputs = {
                other for index in missing for other in best_parents.inputs(self._job, index, children[index])
            }
            self._local_scores(blocks, inputs if self._freeing else set(blocks))
        sources, uses = self._best_parents(blocks, children, missing)
        self._free(LOCAL_SCORES)
        if not (self._freeing and self._store.exists(names.RESULT)):
            before = best_ordering.precedence(uses)
            sinks = self._best_sinks(sources, self._cutoff(sources, before))
            if not self._store.exists(names.RESULT):
                self._write_result(sources, before, sum(blocks.values()), sinks)
        result = self._store.summary(names.RESULT)
        self._free(SINK_SCORES)
        return result

    @contextmanager
    def _step(self, key: str, title: str, total: float) -> Iterator[None]:
        start, finished = time.perf_counter(), False
        self._progress.begin(title, total)
        try:
            yield
            finished = True
        finally:
            self._progress.end(finished)
            self.seconds[key] += time.perf_counter() - start
        self._job.release()

    def _live_blocks(self) -> dict[int, int]:
        job = self._job
        if live_tiles.is_searched(job.problem, job.layout) and not self._store.exists(names.LIVE_TILES):
            todo = [v for v in range(job.problem.n) if not self._store.exists(names.child_tiles(v))]
            with self._step("bounds", "bounds of step 1", job.problem.n + 1):
                self._progress.advance(job.problem.n - len(todo), earlier=True)
                self._scheduler.run(Task(live_tiles.search_child, (v,), v) for v in todo)
                self._scheduler.run([Task(live_tiles.merge_children)])
        live = live_tiles.load(job)
        if not names.stored_blocks(self._root, BEST_PARENTS):
            done = directory.bytes_on_disk(self._root, (LOCAL_SCORES,))
            self._need_disk(local_bytes(job.problem, job.layout, live.count) - done)
        check_block_count(live.block_count, job.layout)
        return live.blocks()

    def _local_scores(self, blocks: dict[int, int], needed: set[int]) -> None:
        weights = {index: self._plan.block_weight(index, tiles) for index, tiles in blocks.items()}
        todo = sorted(needed - names.stored_blocks(self._root, LOCAL_SCORES))
        with self._step(LOCAL_SCORES, "1 local scores", sum(weights.values())):
            self._progress.advance(sum(weights[index] for index in weights.keys() - todo), earlier=True)
            self._scheduler.run(
                Task(local_scores.compute_block, (index,), index, weights[index]) for index in todo
            )

    def _best_parents(
        self, blocks: dict[int, int], children: dict[int, int], missing: set[int]
    ) -> tuple[Sources, list[int]]:
        weights = {index: (blocks[index] + 100) * mask.bit_count() for index, mask in children.items()}
        counts: dict[int, int] = {}
        uses = np.zeros(self._job.problem.n, np.int64)

        def record(index: int, summary: Summary | None) -> None:
            assert summary
            counts[index] = summary["points"]
            np.bitwise_or(uses, summary["uses"], out=uses)

        with self._step(BEST_PARENTS, "2 best parents", sum(weights.values())):
            for index in weights.keys() - missing:
                record(index, self._store.summary(names.block(BEST_PARENTS, index)))
                self._progress.advance(weights[index], earlier=True)
            # Blocks with equally many bits do not depend on each other.
            for level in sorted({index.bit_count() for index in missing}):
                known = Sources.of(counts)
                # Change points are not known ahead, so ask for room for as many as the last level had.
                self._need_disk(
                    FAMILY.itemsize * known.counts[np.bitwise_count(known.indices) == level - 1].sum()
                )
                tasks = (
                    Task(
                        best_parents.compute_block,
                        (index, known.within(index), children[index]),
                        index,
                        weights[index],
                    )
                    for index in sorted(missing)
                    if index.bit_count() == level
                )
                for index, summary in self._scheduler.run(tasks).items():
                    record(index, summary)
        return Sources.of(counts), uses.tolist()

    def _cutoff(self, sources: Sources, before: list[int]) -> bool:
        """Find the bounds of step 3, if they pay and their change points fit in memory."""
        job = self._job
        if not self._store.exists(names.CUTOFF):
            if not cutoff.is_worthwhile(job.problem, job.layout):
                return False
            if sources.total > job.list_limit:
                self._progress.note(
                    f"Step 3 has no bounds: its {sources.total:,} change points are over the "
                    f"{job.list_limit:,} that they can hold. More --memory may raise that."
                )
                return False
            with self._step("bounds", "bounds of step 3", 1):
                self._scheduler.run([Task(cutoff.compute, (sources, before))])
        summary = self._store.summary(names.CUTOFF)
        if summary["lower"] is not None:
            self._progress.note(
                f"A quick search found a network with score {summary['lower']:.4f}; "
                f"none can exceed {summary['upper'] + summary['margin']:.4f}."
            )
        return True

    def _best_sinks(self, sources: Sources, pruned: bool) -> dict[int, int]:
        """The number of tiles in each live block."""
        layout, live = self._job.layout, dict[int, int]()
        stored = names.stored_blocks(self._root, SINK_SCORES)
        if not pruned:
            self._need_disk(tile_bytes(layout) * layout.block_tiles * ((1 << self._high_bits) - len(stored)))
            check_block_count(1 << self._high_bits, layout)
        with self._step(SINK_SCORES, "3 best sinks", 1.0):
            candidates, sizes = [0], [1, 1]
            for level in range(self._high_bits + 1):
                # Live sets are spread more evenly over the levels than all sets are.
                share = (
                    1 / (self._high_bits + 1)
                    if pruned
                    else math.comb(self._high_bits, level) / 2**self._high_bits
                )
                weight, skipped = share / max(len(candidates), 1), survey.skipped_blocks(self._store, level)
                todo = [index for index in candidates if index not in stored and index not in skipped]
                found = {
                    index: self._store.summary(names.block(SINK_SCORES, index))
                    for index in candidates
                    if index in stored
                }
                self._progress.advance(weight * (len(candidates) - len(todo)), earlier=True)
                if pruned and todo:
                    growth = min(sizes[-1] / sizes[-2], (self._high_bits - level + 1) / max(level, 1))
                    self._need_disk(tile_bytes(layout) * sizes[-1] * growth * len(todo) / len(candidates))
                    check_block_count(len(live) + len(found), layout)
                made = self._scheduler.run(
                    self._sink_task(index, live, None if pruned else sources, weight) for index in todo
                )
                if dead := [index for index, summary in made.items() if summary is None]:
                    survey.record_skipped(self._store, level, skipped.union(dead))
                found |= {index: summary for index, summary in made.items() if summary}
                live |= {index: summary["tiles"] for index, summary in found.items()}
                sizes.append(max(1, sum(live[index] for index in found)))
                candidates = survey.successors(found, self._high_bits)
        return live

    @staticmethod
    def _sink_task(index: int, live: dict[int, int], sources: Sources | None, weight: float) -> Task:
        earlier = [index ^ 1 << bit for bit in members(index) if index ^ 1 << bit in live]
        return Task(
            best_sinks.compute_block, (index, earlier, sources and sources.within(index)), index, weight
        )

    def _write_result(
        self, sources: Sources, before: list[int], local_tiles: int, sinks: dict[int, int]
    ) -> None:
        job, n = self._job, self._job.problem.n
        with self._step("network", "4, 5 best network", 2):
            ordering = best_ordering.find_ordering(job, sources, sinks, before)
            self._progress.advance(1)
            parents, _ = best_network.best_networks(job, sources, [ordering])
        tiles = 1 << n - job.layout.tile_bits
        skipped = {
            LOCAL_SCORES: 1 - local_tiles / tiles,
            BEST_PARENTS: 1 - local_tiles / tiles,
            SINK_SCORES: 1 - sum(sinks.values()) / tiles,
        }
        summary = {
            "ordering": ordering,
            "parents": parents[0].tolist(),
            "skipped": skipped,
            "change_points": sources.total,
        }
        self._store.commit(
            self._store.write(names.RESULT, {"blocks": sources.indices, "counts": sources.counts}, summary)
        )

    def _free(self, table: str) -> None:
        self.peak_disk = max(self.peak_disk, directory.bytes_on_disk(self._root))
        if self._freeing:
            directory.clear(self._root, table)

    def _need_disk(self, needed: float) -> None:
        if needed > 1 << 16 and needed > (free := machine.free_disk(self._root)):
            raise disk_refusal(
                self._job.problem, needed, free, self._root, self._job.layout.bounds, self._freeing
            )
