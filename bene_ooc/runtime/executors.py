"""Where block tasks run. A task is a step's function and its small arguments; tables go through files."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from bene_ooc.runtime.job import Job
from bene_ooc.store.blocks import Written


class Task(NamedTuple):
    function: Callable[..., Written | None]  # takes the job, then the arguments
    arguments: tuple[Any, ...] = ()
    key: int = 0
    weight: float = 1.0


class Executor(Protocol):
    window: int  # how many tasks may be submitted and unfinished

    def submit(self, task: Task) -> Any:
        """Returns a future."""

    def result(self, future: Any) -> Written | None: ...

    def stop(self) -> None:
        """End the tasks under way, soon."""


class Threads:
    def __init__(self, job: Job, workers: int) -> None:
        self._job, self._pool = job, ThreadPoolExecutor(workers, "bene-ooc")
        self.window = 2 * workers

    def submit(self, task: Task) -> Any:
        return self._pool.submit(task.function, self._job, *task.arguments)

    def result(self, future: Any) -> Written | None:
        return future.result()

    def stop(self) -> None:
        self._job.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)
        self._job.stop[0] = 0
