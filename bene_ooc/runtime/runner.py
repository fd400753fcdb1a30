"""The one loop that runs and resumes any stage."""

import json
import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from bene_ooc.model.errors import DamagedError, RefusedError, RunError
from bene_ooc.runtime.executors import Executor
from bene_ooc.runtime.inspection import check_files
from bene_ooc.runtime.ledger import PADDING, Ledger
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.runtime.run import Assignment, Run
from bene_ooc.runtime.schedule import Finished, Scheduler
from bene_ooc.runtime.stage import Begin, Stage, Summaries, Wave
from bene_ooc.runtime.time_left import TimeLeft
from bene_ooc.store import names
from bene_ooc.store.blocks import METADATA_BYTES, Summary

T = TypeVar("T")
_MOST_REPAIRS = 3  # of one file: more means that the disk does not keep what it is given


class OutOfTime(RunError):
    """The deadline passed during a stage. Its finished tasks are kept."""

    def __str__(self) -> str:
        return "the time limit has passed, and only `learn` has an answer before its end: allow more time"


class Runner:
    """Carries out the stages of one run. Each computes only what the directory lacks."""

    def __init__(
        self, run: Run, resources: Resources, ledger: Ledger, progress: Progress, planned: Mapping[str, float]
    ) -> None:
        """`planned` has the expected seconds of each stage, by its title."""
        self.run, self.ledger, self.progress, self.planned = run, ledger, progress, planned
        self.resources, self.deadline = resources, resources.deadline
        self.workers, self.room = 1, math.inf  # `room` is the memory that all tasks together may hold
        self.freeing = run.store.exists(names.FREED)
        self.seconds: dict[str, float] = defaultdict(float)
        self._finished: set[str] = set()  # the titles of stages

    def solve(
        self, answer: Callable[["Runner"], T], executor: Callable[[], Executor], inherited: list[str]
    ) -> T:
        """A damaged file is deleted when it is met, and `answer` then makes it again.

        The `inherited` files are checked at the end, so that a finished directory is whole,
        unless time is limited.
        """
        repairs: Counter[str] = Counter()
        self._shown = set(self._finished)  # before a pause for the compiler; they get no second line
        while True:
            self.ledger.recount()
            self._left = TimeLeft(self.planned)
            self.progress.time_left = self._left.seconds
            try:
                with self._scheduling(executor):
                    result = answer(self)
                damage, inherited = self._check(inherited if self.deadline is None else []), []
                if not damage:
                    return result
            except DamagedError as error:
                damage = [error]
            finally:
                self.run.workspace.release_threads()
                self.run.workspace.release_shared()
            for found in damage:
                repairs[found.name] += 1
                self._remove(found, repairs[found.name])

    @contextmanager
    def _scheduling(self, executor: Callable[[], Executor]) -> Iterator[None]:
        self._new_scheduler = lambda: Scheduler(executor(), self.run.store, self.ledger)
        self._scheduler = self._new_scheduler()
        try:
            yield
        finally:
            self._scheduler.close()

    def do(self, kind: type[Stage], *inputs: Any) -> Any:
        """Run a stage, and return what it returns."""
        stage, start = kind(self.run.problem, self.run.layout), time.perf_counter()
        waves, reply, begun, finished = stage.waves(self.run, *inputs), None, False, False
        try:
            while True:
                step = waves.send(reply)  # type: ignore[arg-type]
                if isinstance(step, Begin):
                    (self.run.store.root / stage.key).mkdir(exist_ok=True)
                    begun, self._share = True, step.share / (step.total or 1)
                    self._clock = time.perf_counter()
                    self.progress.begin(
                        stage.title, step.total, step.part or "again" * (stage.title in self._shown)
                    )
                elif isinstance(step, Wave):
                    reply = self._run_wave(stage, step)
                else:
                    self.progress.note_once(step)
        except StopIteration as end:
            finished = True
            self._finished.add(stage.title)
            if not begun:
                self._left.advance(stage.title, 1.0, None)
            return end.value
        finally:
            if begun:
                self.progress.end(finished)
                self.seconds[stage.key] += time.perf_counter() - start
            self.run.workspace.release_threads()

    @contextmanager
    def alone(self, key: str, title: str) -> Iterator[None]:
        """Show and time a short piece of work that needs no workers."""
        start, finished = time.perf_counter(), False
        self.run.workspace.release_shared()
        self.progress.begin(title, 1)
        try:
            yield
            finished = True
        finally:
            self.progress.end(finished)
            self.seconds[key] += time.perf_counter() - start

    @contextmanager
    def for_share(self, share: float) -> Iterator[None]:
        """Give some work that share of the time left, and go on when it runs out."""
        final, now = self.deadline, time.monotonic()
        assert final is not None
        self.deadline = now + share * (final - now)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.deadline = final

    def write(self, name: str, arrays: dict[str, np.ndarray], summary: Summary) -> None:
        """A small file, between stages."""
        size = sum(array.nbytes + METADATA_BYTES for array in arrays.values()) + len(json.dumps(summary))
        self.ledger.require(size + PADDING)
        (self.run.store.root / name).parent.mkdir(exist_ok=True)
        self.run.store.commit(self.run.store.write(name, arrays, summary))
        self.ledger.recount()

    def write_result(self, arrays: dict[str, np.ndarray], summary: Summary) -> None:
        """Marks the run as finished."""
        self.write(names.RESULT, arrays, summary)
        if self.freeing:  # the tables that would show a lost result are about to go
            self.run.store.commit(self.run.store.write(names.FREED, {}, {"finished": True}))

    def free(self, files: Iterable[str]) -> None:
        """Delete files that no later stage needs, unless the run keeps its tables."""
        if self.freeing:
            self.ledger.delete(files)

    def _run_wave(self, stage: Stage, wave: Wave) -> Summaries:
        store, buffers = self.run.store, stage.buffers()
        made: dict[str, Summary | None] = {}

        def assignments() -> Iterator[Assignment]:
            for task in wave.tasks:
                if store.exists(task.file):
                    self._advance(stage, task.weight, earlier=True)
                else:
                    yield Assignment(task, stage.title, buffers, task.size)

        def report(finished: Finished | None) -> None:
            if finished:
                assignment, written = finished
                made[assignment.task.file] = written.summary if written else None
            self._advance(stage, finished[0].task.weight if finished else 0.0)
            if self.deadline is not None and time.monotonic() > self.deadline:
                raise OutOfTime

        self._advance(stage, wave.earlier, earlier=True)
        self.ledger.require(wave.to_come)
        try:
            self._scheduler.run(assignments(), report)
        except (
            OutOfTime,
            RefusedError,
        ):  # the query may go on with other stages, so the tasks under way must end
            self._scheduler.close()
            self.ledger.recount()
            self._scheduler = self._new_scheduler()
            raise
        return lambda file: made[file] if file in made else store.summary(file)

    def _advance(self, stage: Stage, weight: float, earlier: bool = False) -> None:
        seconds = None
        if weight and self._share and not earlier:
            seconds = time.perf_counter() - self._clock
            self._clock += seconds
        self._left.advance(stage.title, weight * self._share, seconds)
        self.progress.advance(weight, earlier)

    def _check(self, files: list[str]) -> list[DamagedError]:
        if not files:
            return []
        start, self.progress.time_left = time.perf_counter(), None
        damage = check_files(self.run.store, files, self.progress, "check earlier files")
        self.seconds["check"] += time.perf_counter() - start
        return damage

    def _remove(self, damage: DamagedError, times: int) -> None:
        store = self.run.store
        if times > _MOST_REPAIRS:
            raise RunError(f"{store.root}: {damage}, also when written again; check the disk")
        self.progress.note(f"{damage}; computing it again.")
        store.remove(damage.name)
        if damage.name == names.FREED:
            store.commit(store.write(names.FREED, {}, {}))
