"""A run from start to end: choose its directory, plan it, hold it, solve it, and tidy up."""

import errno
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bene_ooc.engine import machine, manifest, memory, survey
from bene_ooc.engine.executors import Executor, Inline, Threads
from bene_ooc.engine.pipeline import Pipeline
from bene_ooc.engine.plan import Plan, make_plan
from bene_ooc.engine.progress import Progress
from bene_ooc.engine.refusals import check_block_count, disk_refusal
from bene_ooc.engine.resources import Resources
from bene_ooc.errors import DamagedError, InputError, RefusedError, RunError
from bene_ooc.kernels.cache import Compilation
from bene_ooc.steps import cutoff
from bene_ooc.steps.job import Job
from bene_ooc.steps.problem import Problem
from bene_ooc.store import directory, names
from bene_ooc.store.blocks import Store
from bene_ooc.store.directory import Manifest
from bene_ooc.units import MIB, format_bytes, format_seconds
from bene_ooc.version import VERSION

# Up to these, a run without --run-dir is not worth a checkpoint.
_SHORT_SECONDS = 8
_SHORT_VARIABLES = 32
_TEMP_FOLDER_BYTES = 64 * MIB  # the system's temporary folder may live in RAM
_SAMPLING_ERROR = 2.5
_WIDE_DATA_BYTES = 256 * MIB
_OUR_NAME = re.compile(r"run-[0-9a-f]{16}")


@dataclass(frozen=True)
class Solution:
    problem: Problem
    ordering: list[int]  # of bits
    parents: list[int]  # a mask for each bit
    run: dict[str, Any]


@dataclass(frozen=True)
class _Setting:
    """A run as it would start now."""

    root: Path
    begun: Manifest | None
    plan: Plan
    freeing: bool

    def refusal(self, resources: Resources) -> RefusedError | None:
        plan, layout = self.plan, self.plan.layout
        if plan.budget.peak > resources.memory:
            return memory.refusal(plan.budget, resources, bool(self.begun))
        if self.begun:  # its steps know better than the plan what they still need
            return None
        needed, free = plan.disk_bytes(plan.expected, self.freeing), machine.free_disk(self.root)
        pruned = cutoff.is_worthwhile(plan.problem, layout)
        # Where the bounds decide, only a clear case is refused here; they stop the others themselves.
        if (plan.expected["local_scores"].disk_bytes / _SAMPLING_ERROR if pruned else needed) > free:
            where = machine.nearest_existing(self.root)
            return disk_refusal(plan.problem, needed, free, where, layout.bounds, self.freeing)
        if pruned and _is_too_wide(plan):
            return RefusedError(
                f"{plan.problem.data.rows} rows on {plan.problem.n} variables fit so many parent sets "
                f"by chance that the tables need about {format_bytes(needed)}: check that each row is an "
                "observation, and use --max-parents 3 or --score bic; "
                f"--max-parents {plan.problem.n - 1} runs it as it is"
            )
        try:
            check_block_count(
                plan.live.sum() / layout.block_tiles / (_SAMPLING_ERROR if pruned else 1), layout
            )
        except RefusedError as error:
            return error
        return None


def _is_too_wide(plan: Plan) -> bool:
    """Fewer rows than variables is often a transposed file, so a large run on it must be asked for."""
    problem = plan.problem
    wide = problem.counted and problem.data.rows < problem.n and problem.constraints.max_parents is None
    return wide and plan.expected["local_scores"].disk_bytes > _WIDE_DATA_BYTES


def _prepare(problem: Problem, resources: Resources, cores: int, thorough: bool = False) -> _Setting:
    root = resources.run_dir
    if root is None:
        folder = resources.runs_folder or machine.runs_folder()
        root = folder / f"run-{directory.fingerprint(manifest.describe(problem))[:16]}"
    begun = directory.find_manifest(root)
    if begun:
        manifest.check_same(root, begun, problem)
        problem = replace(problem, variables=begun["layout"]["variables"])
    plan = make_plan(problem, resources, cores, manifest.layout_of(begun) if begun else None, thorough)
    freeing = resources.free_tables or resources.run_dir is None or (root / names.FREED).exists()
    return _Setting(root, begun, plan, freeing)


def forecast(
    problem: Problem, resources: Resources, thorough: bool = True, reading_seconds: float = 0.0
) -> dict[str, Any]:
    """What `solve` would need. Writes nothing."""
    with _cores(resources, Progress()) as (_, cores):
        setting = _prepare(problem, resources, cores, thorough)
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
        setting = _prepare(problem, resources, cores)
        if refusal := setting.refusal(resources):
            raise refusal
        plan = setting.plan
        with _held(setting, resources, progress) as store:
            suspects = survey.hashed_files(store.root) if setting.begun and resources.run_dir else []
            _furnish(store, setting)
            job = Job(plan.problem, plan.layout, store, plan.budget.capacity)
            pipeline = Pipeline(job, plan, progress, lambda: _executor(job, plan, client))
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
    from bene_ooc.engine import cluster

    with cluster.connected(resources.scheduler, progress.note) as client:
        yield client, sum(client.nthreads().values())


def _executor(job: Job, plan: Plan, client: Any) -> Executor:
    workers = plan.budget.workers
    if client is None:
        tiny = plan.problem.n == plan.layout.block_bits and plan.seconds(plan.worst) < 1
        return Inline(job) if tiny else Threads(job, workers)
    from bene_ooc.engine.cluster import Cluster

    return Cluster(job, workers, client)


@contextmanager
def _held(setting: _Setting, resources: Resources, progress: Progress) -> Iterator[Store]:
    """The run's directory, for this process alone. One that the user did not name goes when it is spent."""
    plan, root, named = setting.plan, setting.root, _is_named(resources)
    content = setting.begun or manifest.build(plan.problem, plan.layout)
    seconds, size = plan.seconds(plan.expected), plan.disk_bytes(plan.expected, setting.freeing)
    brief = seconds < _SHORT_SECONDS and plan.problem.n <= _SHORT_VARIABLES
    durable = named or bool(setting.begun) or resources.scheduler is not None or not brief
    if durable:
        _make_folder(root)
    elif size <= _TEMP_FOLDER_BYTES:
        root = Path(tempfile.mkdtemp(prefix="bene-ooc-"))
    else:
        root = Path(tempfile.mkdtemp(prefix="brief-", dir=_make_folder(root.parent)))
    spent = not durable
    try:
        with ExitStack() as stack:
            if durable:
                stack.enter_context(directory.locked(root))
                if directory.find_manifest(root) != setting.begun:
                    raise InputError(f"another process has just used {root}: try again")
                _announce(setting, resources, progress, seconds, size)
            progress.run_dir, progress.resumable = root, durable
            stack.callback(_remove_drafts, root)
            if not setting.begun:
                directory.write_manifest(root, content, durable)
            yield Store(root, content["fingerprint"], durable)
            spent = not named
    finally:
        if spent:
            progress.resumable = False
            discard(root)


def discard(root: Path) -> None:
    """Remove a run directory that the user did not name."""
    directory.remove(root)
    if root.parent.name == machine.RUNS_FOLDER:
        with suppress(OSError):  # other runs may be in it
            root.parent.rmdir()


def _is_named(resources: Resources) -> bool:
    """Whether the directory is the user's own, and not one of ours that `resume` was pointed to."""
    root = resources.run_dir
    return root is not None and not (_OUR_NAME.fullmatch(root.name) and root.parent == machine.runs_folder())


def _remove_drafts(root: Path) -> None:
    with suppress(OSError):  # the next run tries again
        directory.remove_drafts(root)


def _make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"cannot make the folder {path} ({error.strerror}): choose another --run-dir"
        ) from error
    return path


def _announce(setting: _Setting, resources: Resources, progress: Progress, seconds: float, size: int) -> None:
    layout = setting.plan.layout
    if not setting.begun:
        fate = "" if resources.run_dir else ", which is removed when the run succeeds"
        progress.note(f"Tables go to {setting.root}{fate}.")
        if seconds >= _SHORT_SECONDS:
            progress.note(f"Expect roughly {format_seconds(seconds)} and {format_bytes(size)} of disk.")
        return
    progress.note(f"Continuing the run in {setting.root}.")
    asked = (
        layout.block_bits
        if resources.block_bits is None
        else min(resources.block_bits, setting.plan.problem.n)
    )
    if asked != layout.block_bits or resources.bounds != layout.bounds:
        bounds = "on" if layout.bounds else "off"
        progress.note(f"It keeps its block size, 2^{layout.block_bits}, and its bounds {bounds}.")


def _furnish(store: Store, setting: _Setting) -> None:
    directory.prepare(store.root)
    try:
        store.check(names.DATA)
    except DamagedError:
        directory.write_source(store, setting.plan.problem.source)
    if setting.freeing and not store.exists(names.FREED):
        store.commit(store.write(names.FREED, {}, {}))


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
