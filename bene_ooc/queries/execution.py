"""A run from start to end, for any query: plan it, hold its directory, and answer it."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bene_ooc.jit.compilation import compiling, with_pauses
from bene_ooc.model.errors import RefusedError, RunError
from bene_ooc.planning.memory import Sizing, check_data
from bene_ooc.planning.planner import Planner
from bene_ooc.planning.refusals import disk_refusal
from bene_ooc.planning.setup import Setup, compilation_for, disk_ceiling
from bene_ooc.problem import Problem
from bene_ooc.queries import directories
from bene_ooc.queries.protocol import Query
from bene_ooc.runtime import machine
from bene_ooc.runtime.executors import Executor, Threads
from bene_ooc.runtime.ledger import Ledger, OutOfDisk
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.runtime.run import Limits, Run
from bene_ooc.runtime.runner import Runner
from bene_ooc.runtime.stage import applying
from bene_ooc.store import directory, manifest, names
from bene_ooc.store.blocks import Store
from bene_ooc.tables.slabs import SlabTooLarge
from bene_ooc.version import VERSION


def forecast(
    query: Query, problem: Problem, resources: Resources, thorough: bool = True, reading_seconds: float = 0.0
) -> dict[str, Any]:
    """What `execute` would need. Writes nothing."""
    with _cores(resources, Progress()) as (_, cores):
        setup = prepare(query, Sizing(problem, query.stages, resources, cores), Progress(), thorough=thorough)
    try:
        query.check(setup)
        reason = None
    except RefusedError as refusal:
        reason = str(refusal)
    described = setup.plan.describe(setup.freeing, reading_seconds)
    return {
        **described,
        # Step 3 is only guessed, and a run that starts keeps to its ceiling.
        "disk_bytes": described["disk_bytes"] if reason else int(min(described["disk_bytes"], setup.disk)),
        "free_disk_bytes": machine.free_disk(setup.root),
        "fits": reason is None,
        "ends_early": setup.ends_early,
        "reason": reason,
    }


def execute(
    query: Query,
    problem: Problem,
    resources: Resources,
    progress: Progress,
    use_tables: Callable[[Path], None] = lambda root: None,
) -> tuple[Problem, Any]:
    """The problem with its run's own bits, and the answer.

    `use_tables` gets the finished directory, before a temporary one is removed.
    """
    start = time.perf_counter()
    with _explained_failures(), _cores(resources, progress) as (cluster, cores):
        sizing = Sizing(problem, query.stages, resources, cores)
        setup = prepare(query, sizing, progress)
        query.check(setup)
        while True:
            try:
                with directories.held(setup, progress) as store:
                    answer = _answer(query, setup, store, cluster, progress)
                    use_tables(store.root)
                break
            except _StartOver as over:
                setup = over.args[0]
    answer.run["seconds"] = round(time.perf_counter() - start, 3)
    return setup.plan.problem, answer


def prepare(query: Query, sizing: Sizing, progress: Progress, thorough: bool = False) -> Setup:
    problem, resources, described = sizing.problem, sizing.resources, query.describe()
    if problem.n > query.most_variables:
        raise RefusedError(
            f"{query.command} takes at most {query.most_variables} variables that are not constant, "
            f"and the data has {problem.n}: use --columns or --drop"
        )
    check_data(problem, resources)
    asked, root = manifest.describe(problem, described), resources.run_dir
    if root is None:
        root = (resources.runs_folder or machine.runs_folder()) / f"run-{directory.fingerprint(asked)[:16]}"
    begun, layout = directory.find_manifest(root), None
    if begun:
        manifest.check_same(root, begun, asked, query.in_no_file)
        problem, layout = replace(problem, variables=begun["layout"]["variables"]), manifest.layout_of(begun)
        run = Run.of(problem, layout, manifest.store_of(root, begun), Limits())
        stored = [stage.stored_limits(run) for stage in applying(query.stages, problem, layout)]
        sizing = replace(sizing, problem=problem, stored=Limits(*map(max, zip(*stored, strict=True))))
    return _planned(
        query, Planner(sizing, disk_ceiling(root, resources), layout, thorough), root, begun, progress
    )


def _planned(query: Query, planner: Planner, root: Path, begun: Any, progress: Progress) -> Setup:
    resources = planner.sizing.resources
    with compiling(compilation_for(planner.plain, progress)):
        plan = query.make_plan(planner)
    freeing = resources.free_tables or resources.run_dir is None or (root / names.FREED).exists()
    freeing = freeing or bool(plan.layout.passes) or (not begun and plan.disk_bytes(False) > planner.disk)
    return Setup(root, begun, query.describe(), plan, planner.disk, freeing, query.other_ways)


class _StartOver(Exception):
    """The directory was emptied, for the setup that is the argument."""


def _answer(query: Query, setup: Setup, store: Store, cluster: Any, progress: Progress) -> Any:
    plan, resources = setup.plan, setup.plan.sizing.resources
    inherited = names.hashed_files(store.root) if setup.begun and resources.run_dir else []
    directories.furnish(store, setup)
    run = Run.of(plan.problem, plan.layout, store, plan.budget.limits)
    planned = {kind.title: cost.seconds for kind, cost in plan.expected.costs.items()}
    runner = Runner(
        run,
        replace(resources, scheduler=cluster and cluster.client),
        Ledger(store.root, setup.disk),
        progress,
        planned,
    )
    runner.workers = plan.budget.workers
    runner.room = resources.memory - plan.sizing.fixed_bytes(plan.layout)
    try:
        executor = partial(_executor, run, plan.budget.workers, cluster)
        answer = with_pauses(
            compilation_for(plan, progress), partial(runner.solve, query.answer, executor, inherited)
        )
    except OutOfDisk as error:
        if isinstance(error, SlabTooLarge) and (better := _in_more_passes(query, setup, progress)):
            progress.note("The search has kept more tiles than was planned for, so the run starts over.")
            directory.empty(store.root)
            raise _StartOver(better) from None
        raise disk_refusal(setup, *error.args) from None
    answer.run = {
        "version": VERSION,
        "seconds": None,
        "step_seconds": {step: round(seconds, 3) for step, seconds in runner.seconds.items()},
        "memory_bytes": machine.peak_memory(),
        "disk_bytes": runner.ledger.peak,
        "block_size": plan.layout.block_size,
        "workers": plan.budget.workers,
        "bounds": plan.layout.bounds,
        "passes": len(plan.layout.passes) or 1,
        "sparse": plan.layout.sparse,
        **answer.run,
        "resumed": bool(setup.begun),
    }
    return answer


def _in_more_passes(query: Query, setup: Setup, progress: Progress) -> Setup | None:
    least = (len(setup.plan.layout.passes) or 1) + 1
    disk = disk_ceiling(setup.root, setup.plan.sizing.resources)
    planner = Planner(replace(setup.plan.sizing, stored=Limits()), disk, least_passes=least)
    better = _planned(query, planner, setup.root, None, progress)
    if len(better.plan.layout.passes) < least:
        return None
    query.check(better)
    return better


@contextmanager
def _cores(resources: Resources, progress: Progress) -> Iterator[tuple[Any, int]]:
    """The Dask cluster, if there is one, and the number of threads to be had."""
    if resources.scheduler is None:
        yield None, machine.usable_cores()
        return
    from bene_ooc.runtime.dask_cluster import connected

    with connected(resources.scheduler, progress.note) as cluster:
        yield cluster, cluster.threads


def _executor(run: Run, workers: int, cluster: Any) -> Executor:
    if cluster is None:
        return Threads(run, workers)
    from bene_ooc.runtime.dask_executor import DaskExecutor

    return DaskExecutor(run, workers, cluster)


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
