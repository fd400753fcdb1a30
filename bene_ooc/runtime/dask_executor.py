"""The same tasks on Dask workers that share the run directory."""

import threading
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bene_ooc.model.errors import BeneError, InputError
from bene_ooc.runtime.dask_cluster import Cluster, explained, new_key
from bene_ooc.runtime.run import Assignment, Limits, Run
from bene_ooc.store import directory
from bene_ooc.store.blocks import Written
from bene_ooc.version import VERSION

_LOOK_SECONDS = 2.0


class Ticket(NamedTuple):
    """All that a worker needs to open the run."""

    root: str
    fingerprint: str
    limits: Limits
    crowded: bool  # more threads than the memory allows workers, so none may keep its buffers
    version: str
    token: str  # new for every attempt, so that nothing a worker holds is stale


_runs: dict[str, tuple[Run, str]] = {}
_opening = threading.Lock()


def _check(ticket: Ticket) -> None:
    if ticket.version != VERSION:
        raise InputError(
            f"a Dask worker has bene-ooc {VERSION}, and this process has {ticket.version}: "
            "install the same on all"
        )
    found = None
    with suppress(OSError, BeneError):
        found = directory.find_manifest(Path(ticket.root))
    if not found or found["fingerprint"] != ticket.fingerprint:
        raise InputError(
            f"a Dask worker cannot see the run in {ticket.root}: "
            "put --run-dir on a file system that all workers have under that path"
        )


def _work(ticket: Ticket, assignment: Assignment) -> Written | None:
    with _opening:
        if ticket.token not in _runs:
            _check(ticket)  # it may have joined after the start
            for token in [token for token, (run, _) in _runs.items() if run.store.root == Path(ticket.root)]:
                del _runs[token]  # of a client that died
            _runs[ticket.token] = Run.open(Path(ticket.root), ticket.limits), ""
        run, stage = _runs[ticket.token]
        if stage != assignment.stage:
            run.workspace.release_threads()
            run.workspace.release_shared()
        _runs[ticket.token] = run, assignment.stage
    try:
        return run.perform(assignment)
    finally:
        if ticket.crowded:
            run.workspace.release_own()


def _forget(ticket: Ticket) -> None:
    if held := _runs.pop(ticket.token, None):
        held[0].stop[0] = 1


def _let_go(ticket: Ticket) -> None:
    """What we keep between tasks may be what holds a worker at its memory limit."""
    if held := _runs.get(ticket.token):
        held[0].workspace.release_threads()
        held[0].workspace.release_shared()


class DaskExecutor:
    """Workers of a Dask cluster."""

    def __init__(self, run: Run, workers: int, cluster: Cluster) -> None:
        self._cluster, self._client, self._workers = cluster, cluster.client, workers
        self._tasks: dict[str, tuple[Any, Assignment, Future[Written | None]]] = {}  # by Dask's key
        self._looked, self._stranded = time.monotonic(), set[str]()
        root = str(run.store.root.resolve())
        self._ticket = Ticket(root, run.store.fingerprint, run.limits, False, VERSION, uuid.uuid4().hex)
        self._fit_window()
        with explained():
            for outcome in self._client.run(_check, self._ticket, on_error="return").values():
                if isinstance(outcome, BeneError | ImportError | AttributeError):
                    raise outcome

    def _fit_window(self) -> None:
        """With a task waiting per thread, none idles; but the memory may allow fewer tasks than threads."""
        crowded = self._workers < self._cluster.threads
        self._ticket = self._ticket._replace(crowded=crowded)
        self.window = self._workers if crowded else 2 * self._workers

    def submit(self, assignment: Assignment) -> Future[Written | None]:
        self.watch()
        outcome: Future[Written | None] = Future()
        self._send(assignment, outcome)
        return outcome

    def _send(self, assignment: Assignment, outcome: Future[Written | None]) -> None:
        key = new_key()
        with explained():
            future = self._client.submit(_Call(self._ticket, assignment), key=key)
        self._tasks[key] = future, assignment, outcome
        future.add_done_callback(partial(self._receive, key))

    def _receive(self, key: str, future: Any) -> None:
        if task := self._tasks.pop(key, None):  # unless it was sent again, or the run has stopped
            try:
                with explained():
                    task[2].set_result(future.result())
            except BaseException as error:
                task[2].set_exception(error)

    def watch(self) -> None:
        """Dask runs the tasks of a lost worker again, but may leave a task with a paused one for ever."""
        if time.monotonic() - self._looked < _LOOK_SECONDS:
            return
        census, self._looked = self._cluster.look(), time.monotonic()
        self._fit_window()
        with explained():
            if census.paused:
                self._client.run(_let_go, self._ticket, workers=census.paused, on_error="ignore")
            # The scheduler hears late that a task has started, so it must be seen waiting twice.
            for key in self._stranded.intersection(census.stranded):
                if task := self._tasks.pop(key, None):
                    task[0].cancel()
                    self._send(*task[1:])
        self._stranded = set(census.stranded)

    def stop(self) -> None:
        tasks, self._tasks = self._tasks, {}
        with suppress(Exception):  # the cluster may be what failed
            if self._client.status == "running":
                self._client.cancel([task[0] for task in list(tasks.values())])
                self._client.run(_forget, self._ticket, on_error="ignore")


class _Call:
    """Hides a task's arguments from Dask, which would take their tuples apart."""

    def __init__(self, ticket: Ticket, assignment: Assignment) -> None:
        self._ticket, self._assignment = ticket, assignment

    def __call__(self) -> Written | None:
        return _work(self._ticket, self._assignment)
