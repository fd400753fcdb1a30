"""A Dask cluster: reaching it, and telling when it cannot work."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from bene_ooc.model.errors import BeneError, InputError, RunError, import_extra
from bene_ooc.model.units import format_seconds
from bene_ooc.version import VERSION

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # a batch queue may take a while to start one
_PAUSE_SECONDS = 60


class Census(NamedTuple):
    """What the scheduler knows of its workers."""

    threads: int  # of those that take tasks
    paused: list[str]  # the addresses of those at their memory limit
    stranded: list[str]  # the keys of tasks that these hold and will not start
    finishing: bool  # whether they are still at work on tasks that they had started


class Cluster:
    """A client, with a clock on how long its workers have been unable to work."""

    def __init__(self, client: Any, note: Callable[[str], None]) -> None:
        self.client, self._note = client, note
        self.threads = 1  # as last seen, when there were any
        self._waiting_for, self._since = "", 0.0

    def look(self) -> Census:
        """Says once what the run waits for, and raises when that has taken too long."""

        def count(dask_scheduler: Any) -> tuple[Any, ...]:  # local, so that it travels by value
            workers = list(dask_scheduler.workers.values())
            paused = [each for each in workers if each.status.name == "paused"]
            return (
                sum(each.nthreads for each in workers if each.status.name == "running"),
                [each.address for each in paused],
                [str(task.key) for each in paused for task in each.processing if task not in each.executing],
                any(task in each.processing for each in paused for task in each.executing),
            )

        with explained():
            census = Census(*self.client.run_on_scheduler(count))
        self.threads = census.threads or self.threads
        if census.threads or census.finishing:
            self._waiting_for = ""
        elif census.paused:
            self._wait(
                "the Dask workers, which have all paused at their memory limit",
                _PAUSE_SECONDS,
                "the Dask workers stay paused at their limit: give them more memory, or lower --memory",
            )
        else:
            self._wait("a Dask worker", _WORKER_SECONDS, "the Dask cluster has no workers: start some")
        return census

    def _wait(self, what: str, seconds: float, failure: str) -> None:
        if what != self._waiting_for:
            self._waiting_for, self._since = what, time.monotonic()
            self._note(f"Waiting up to {format_seconds(seconds)} for {what}.")
        elif time.monotonic() - self._since > seconds:
            raise RunError(f"{failure}, and try again")


@contextmanager
def connected(scheduler: Any, note: Callable[[str], None]) -> Iterator[Cluster]:
    """A cluster with at least one worker. The user's own client stays open."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    client = scheduler
    if not isinstance(scheduler, distributed.Client):
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {scheduler} ({error}): check the address, and that it runs"
            ) from error
    demand = None
    try:
        cluster = Cluster(client, note)
        while not cluster.look().threads:
            with explained():  # an adaptive cluster starts a worker only for a task
                demand = demand or client.submit(int, key=new_key())
            time.sleep(0.2)
        yield cluster
    finally:
        if demand:
            demand.release()
        if client is not scheduler:
            _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """Closing logs tracebacks of its own."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        client.close()
    finally:
        logger.setLevel(level)


def new_key() -> str:
    return f"bene_ooc-{uuid.uuid4().hex}"


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"the Dask cluster lacks bene-ooc {VERSION} ({error}): install it on every node"
        ) from error
    except Exception as error:
        if isinstance(error, BeneError) or (isinstance(error, OSError) and error.errno):
            raise
        if type(error).__name__ == "KilledWorker":
            raise RunError(
                "several Dask workers died on the same task, most likely at their memory limit: "
                "give them more memory, or lower --memory"
            ) from error
        raise RunError(f"the Dask cluster failed ({type(error).__name__}: {error})") from error
