"""A run from start to end: plan it, hold its directory, and solve it."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bene_ooc.jit.cache import Compilation
from bene_ooc.model.errors import RunError
from bene_ooc.planning.refusals import disk_refusal
from bene_ooc.planning.setting import prepare
from bene_ooc.problem import Problem
from bene_ooc.queries import holding, survey
from bene_ooc.queries.pipeline import Pipeline
from bene_ooc.runtime import machine
from bene_ooc.runtime.executors import Executor, Threads
from bene_ooc.runtime.job import Job
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.version import VERSION


@dataclass(frozen=True)
class Solution:
    problem: Problem
    ordering: list[int]  # of bits
    parents: list[int]  # a mask for each bit
    run: dict[str, Any]


def forecast(
    problem: Problem, resources: Resources, thorough: bool = True, reading_seconds: float = 0.0
) -> dict[str, Any]:
    """What `solve` would need. Writes nothing."""
    with _cores(resources, Progress()) as (_, cores):
        setting = prepare(problem, resources, cores, thorough)
    refusal, description = setting.refusal(resources), setting.plan.describe(setting.freeing, reading_seconds)
    free = machine.free_disk(setting.root)
    if not refusal and not setting.begun and description["disk_bytes"] > free:
        where, bounds = machine.nearest_existing(setting.root), resources.bounds
        refusal = disk_refusal(problem, description["disk_bytes"], free, where, bounds, setting.freeing)
    return {
        **description,
        "free_disk_bytes": free,
        "fits": refusal is None,
        "reason": refusal and str(refusal),
    }


def solve(
    problem: Problem, resources: Resources, progress: Progress, use_tables: Callable[[Path], None]
) -> Solution:
    """`use_tables` gets the finished directory, before a temporary one is removed."""
    start = time.perf_counter()
    Compilation.announce = lambda: progress.note(
        "Compiling the kernels, which happens once and takes up to a minute."
    )
    with _explained_failures(), _cores(resources, progress) as (client, cores):
        setting = prepare(problem, resources, cores)
        if refusal := setting.refusal(resources):
            raise refusal
        plan = setting.plan
        with holding.held(setting, resources, progress) as store:
            suspects = survey.hashed_files(store.root) if setting.begun and resources.run_dir else []
            holding.furnish(store, setting)
            job = Job(plan.problem, plan.layout, store, plan.budget.capacity)
            pipeline = Pipeline(job, plan, progress, lambda: _executor(job, plan.budget.workers, client))
            result = pipeline.solve(suspects)
            use_tables(store.root)
    run = {
        "version": VERSION,
        "seconds": round(time.perf_counter() - start, 3),
        "step_seconds": {step: round(seconds, 3) for step, seconds in pipeline.seconds.items()},
        "memory_bytes": machine.peak_memory(),
        "disk_bytes": pipeline.peak_disk,
        "block_size": plan.layout.block_size,
        "workers": plan.budget.workers,
        "bounds": plan.layout.bounds,
        "skipped": result["skipped"],
        "change_points": result["change_points"],
        "resumed": bool(setting.begun),
    }
    return Solution(plan.problem, result["ordering"], result["parents"], run)


@contextmanager
def _cores(resources: Resources, progress: Progress) -> Iterator[tuple[Any, int]]:
    """The Dask client, if there is one, and the number of threads to be had."""
    if resources.scheduler is None:
        yield None, machine.usable_cores()
        return
    from bene_ooc.runtime import dask_executor as cluster

    with cluster.connected(resources.scheduler, progress.note) as client:
        yield client, sum(client.nthreads().values())


def _executor(job: Job, workers: int, client: Any) -> Executor:
    if client is None:
        return Threads(job, workers)
    from bene_ooc.runtime.dask_executor import Cluster

    return Cluster(job, workers, client)


@contextmanager
def _explained_failures() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise RunError("the system ran out of memory: free some, or lower --memory or --workers") from error
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RunError(
                f"the disk is full ({error.strerror}): free some space, or move the run directory"
            ) from error
        raise RunError(f"cannot use the run directory ({error}): check its disk and permissions") from error
