"""Keeps the workers fed within the disk ceiling, and commits what they write while they go on."""

import queue
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from bene_ooc.runtime.executors import Executor
from bene_ooc.runtime.ledger import PADDING, Ledger, OutOfDisk
from bene_ooc.runtime.run import Assignment
from bene_ooc.store.blocks import NoRoom, Store, Written

_COMMITTERS = 4  # they only wait for the disk
_TICK_SECONDS = 0.25

Finished = tuple[Assignment, Written | None]


class Scheduler:
    """Runs assignments on an executor. Each gets its allowance of disk as it starts."""

    def __init__(self, executor: Executor, store: Store, ledger: Ledger) -> None:
        self._executor, self._store, self._ledger = executor, store, ledger
        self._committers = ThreadPoolExecutor(_COMMITTERS, "bene-ooc-commit")
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._waiting: deque[Assignment] = deque()  # each with the least allowance that it needs
        self._running: dict[Future[Written | None], Assignment] = {}
        self._committing: dict[Future[None], Finished] = {}
        self._unsynced: set[str] = set()  # folders

    def run(self, assignments: Iterable[Assignment], report: Callable[[Finished | None], None]) -> None:
        """When this returns, their files are checkpoints. `report` hears of each, and ticks with None.

        Folders are synced only at the end. No task needs another's file and nothing is deleted meanwhile,
        so a name that is lost before then is a task that has not run.
        """
        coming = iter(assignments)
        while True:
            while self._has_free_worker():
                if not self._waiting and (assignment := next(coming, None)):
                    self._waiting.append(assignment)
                if not self._waiting or not self._start_next():
                    break
            if not self._running and not self._committing:
                return self._sync()
            report(self._next_event())

    def _has_free_worker(self) -> bool:
        """A slow disk holds the workers back, so that a crash finds few finished files unnamed."""
        return len(self._running) + max(0, len(self._committing) - _COMMITTERS) < self._executor.window

    def _start_next(self) -> bool:
        ledger, least = self._ledger, self._waiting[0].allowance
        allowance = ledger.promise(least, self._executor.window)
        if allowance is None:
            if self._running or self._committing:  # they may leave some of their allowances
                return False
            raise OutOfDisk(ledger.used + least + PADDING, ledger.ceiling)
        assignment = self._waiting.popleft()._replace(allowance=allowance)
        future = self._executor.submit(assignment)
        self._running[future] = assignment
        future.add_done_callback(self._events.put)
        return True

    def _next_event(self) -> Finished | None:
        """Wait a moment for a task or a commit to end. Returns the assignment if that completes it."""
        try:
            future = self._events.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            self._executor.watch()
            return None
        if future in self._committing:
            future.result()
            return self._committing.pop(future)
        assignment = self._running.pop(future)
        try:
            written = future.result()
        except NoRoom as error:
            self._ledger.settle(assignment.allowance, None)
            more = max(error.args[0], min(2 * assignment.allowance, self._ledger.room - PADDING))
            self._waiting.append(assignment._replace(allowance=more))
            return None
        self._ledger.settle(assignment.allowance, written.size if written else None)
        if written and self._store.sync:
            commit = self._committers.submit(self._publish, written)
            self._committing[commit] = assignment, written
            commit.add_done_callback(self._events.put)
            return None
        if written:
            self._publish(written)
        return assignment, written

    def _publish(self, written: Written) -> None:
        self._store.publish(written)
        self._unsynced.add(written.name.rpartition("/")[0])

    def _sync(self) -> None:
        self._store.sync_folders(self._unsynced)
        self._unsynced.clear()

    def close(self) -> None:
        """Stop the tasks under way, and keep what the others wrote."""
        self._executor.stop()
        for future in self._running:
            with suppress(Exception):  # the failure that ended the run is the one to report
                if written := future.result(timeout=0):
                    self._publish(written)
        self._committers.shutdown()
        self._running, self._events = {}, queue.SimpleQueue()  # a failed task's traceback holds its buffers
        with suppress(OSError):
            self._sync()
