"""Keeps the workers fed, and commits what they write while they go on."""

import queue
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from typing import Any

from bene_ooc.runtime.executors import Executor, Task
from bene_ooc.runtime.progress import Progress
from bene_ooc.store.blocks import Store, Summary, Written

_COMMITTERS = 4  # they only wait for the disk
_TICK_SECONDS = 0.25


class Scheduler:
    def __init__(self, executor: Executor, store: Store, progress: Progress) -> None:
        self._executor, self._store, self._progress = executor, store, progress
        self._committers = ThreadPoolExecutor(_COMMITTERS, "bene-ooc-commit")
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, Task] = {}
        self._committing: dict[Future[None], tuple[Task, Written]] = {}

    def run(self, tasks: Iterable[Task]) -> dict[int, Summary | None]:
        """Run independent tasks. When this returns, their files are checkpoints."""
        waiting, window = iter(tasks), self._executor.window
        summaries: dict[int, Summary | None] = {}
        while True:
            # A slow disk holds the workers back, so that a crash finds few finished files unnamed.
            room = window - len(self._running) - max(0, len(self._committing) - _COMMITTERS)
            for task in islice(waiting, max(room, 0)):
                future = self._executor.submit(task)
                self._running[future] = task
                future.add_done_callback(self._events.put)
            if not self._running and not self._committing:
                return summaries
            if done := self._next_event():
                task, written = done
                summaries[task.key] = written.summary if written else None
                self._progress.advance(task.weight)

    def _next_event(self) -> tuple[Task, Written | None] | None:
        """Wait a moment for a task or a commit to end. Returns the task if that completes it."""
        try:
            future = self._events.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            self._progress.advance(0)
            return None
        if future in self._committing:
            future.result()
            return self._committing.pop(future)
        task, written = self._running.pop(future), self._executor.result(future)
        if written and self._store.sync:
            commit = self._committers.submit(self._store.commit, written)
            self._committing[commit] = task, written
            commit.add_done_callback(self._events.put)
            return None
        if written:
            self._store.commit(written)
        return task, written

    def close(self) -> None:
        """Stop the tasks under way, and keep what the others wrote."""
        self._executor.stop()
        for future in self._running:
            with suppress(Exception):  # the failure that ended the run is the one to report
                if isinstance(future, Future) and (written := future.result(timeout=0)):
                    self._store.commit(written)
        self._committers.shutdown()
