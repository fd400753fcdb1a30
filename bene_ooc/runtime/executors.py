"""Where tasks run."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Protocol

from bene_ooc.runtime.run import Assignment, Run
from bene_ooc.store.blocks import Written


class Executor(Protocol):
    """Workers that perform assignments."""

    window: int  # how many may be submitted and unfinished

    def submit(self, assignment: Assignment) -> Future[Written | None]: ...

    def watch(self) -> None:
        """Called while no task ends. Raises if none ever will."""

    def stop(self) -> None:
        """End the tasks under way, soon."""


class Threads:
    """Workers in this process. Kernels hold no GIL, so they run side by side."""

    def __init__(self, run: Run, workers: int) -> None:
        self._run, self._pool = run, ThreadPoolExecutor(workers, "bene-ooc")
        self.window = 2 * workers

    def submit(self, assignment: Assignment) -> Future[Written | None]:
        return self._pool.submit(copy_context().run, self._run.perform, assignment)

    def watch(self) -> None:
        """A thread cannot be lost."""

    def stop(self) -> None:
        self._run.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)
        self._run.stop[0] = 0
