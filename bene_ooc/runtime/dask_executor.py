"""The same tasks on Dask workers that share the run directory."""

import logging
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from bene_ooc.model.errors import BeneError, InputError, RunError, import_extra
from bene_ooc.runtime.run import Assignment, Limits, Run
from bene_ooc.store import directory
from bene_ooc.store.blocks import Written
from bene_ooc.version import VERSION

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # a batch queue may take a while to start one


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


@contextmanager
def connected(scheduler: Any, note: Any) -> Iterator[Any]:
    """A client with at least one worker. The user's own client stays open."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    client = scheduler
    if not isinstance(scheduler, distributed.Client):
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {scheduler} ({error}): check the address, and that it runs"
            ) from error
    try:
        if not client.nthreads():
            note("Waiting for a Dask worker.")
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise RunError("the Dask cluster has no workers: start some, and try again") from None
        yield client
    finally:
        if client is not scheduler:
            logging.getLogger("distributed").setLevel(logging.CRITICAL)  # closing logs tracebacks of its own
            client.close()


class DaskExecutor:
    """Workers of a Dask client."""

    def __init__(self, run: Run, workers: int, client: Any) -> None:
        self._client, self._futures = client, set[Any]()
        root = str(run.store.root.resolve())
        crowded = workers < sum(client.nthreads().values())
        self._ticket = Ticket(root, run.store.fingerprint, run.limits, crowded, VERSION, uuid.uuid4().hex)
        # With a task waiting per thread, none idles; but the memory may allow fewer than there are threads.
        self.window = workers if crowded else 2 * workers
        with self._explained():
            for outcome in client.run(_check, self._ticket, on_error="return").values():
                if isinstance(outcome, BeneError | ImportError | AttributeError):
                    raise outcome

    def submit(self, assignment: Assignment) -> Any:
        with self._explained():
            future = self._client.submit(_Call(self._ticket, assignment), key=f"bene_ooc-{uuid.uuid4().hex}")
        self._futures.add(future)
        return future

    def result(self, future: Any) -> Written | None:
        self._futures.discard(future)
        with self._explained():
            return future.result()

    def watch(self) -> None:
        """Dask runs the tasks of a lost worker again."""

    def stop(self) -> None:
        with suppress(Exception):  # the cluster may be what failed
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_forget, self._ticket, on_error="ignore")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"the Dask cluster lacks bene-ooc {VERSION} ({error}): install it on every node"
            ) from error
        except Exception as error:
            if isinstance(error, BeneError) or (isinstance(error, OSError) and error.errno):
                raise
            raise RunError(f"the Dask cluster failed ({type(error).__name__}: {error})") from error


class _Call:
    """Hides a task's arguments from Dask, which would take their tuples apart."""

    def __init__(self, ticket: Ticket, assignment: Assignment) -> None:
        self._ticket, self._assignment = ticket, assignment

    def __call__(self) -> Written | None:
        return _work(self._ticket, self._assignment)
