"""Holding a run's directory: making and locking it, and removing one that the user did not name."""

import errno
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bene_ooc.model.errors import DamagedError, InputError
from bene_ooc.model.units import MIB, format_bytes, format_seconds
from bene_ooc.planning.setup import Setup
from bene_ooc.runtime import machine
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.store import directory, manifest, names
from bene_ooc.store.blocks import Store
from bene_ooc.store.lock import locked
from bene_ooc.store.source import write_source

# Up to these, a run without --run-dir is not worth a checkpoint.
_SHORT_SECONDS = 8
_SHORT_VARIABLES = 32
_TEMP_FOLDER_BYTES = 64 * MIB  # the system's temporary folder may live in RAM
_OUR_NAME = re.compile(r"run-[0-9a-f]{16}")


@contextmanager
def held(setup: Setup, progress: Progress) -> Iterator[Store]:
    """The run's directory, for this process alone. One that the user did not name goes when it is spent."""
    plan, root, resources = setup.plan, setup.root, setup.plan.sizing.resources
    named = _is_named(resources)
    content = setup.begun or manifest.build(plan.problem, plan.layout, setup.query)
    seconds, size = plan.expected.seconds, plan.disk_bytes(setup.freeing)
    brief = seconds < _SHORT_SECONDS and plan.problem.n <= _SHORT_VARIABLES
    durable = named or bool(setup.begun) or resources.scheduler is not None or not brief
    if durable:
        _make_folder(root)
    elif size <= _TEMP_FOLDER_BYTES:
        root = Path(tempfile.mkdtemp(prefix="bene-ooc-"))
    else:
        root = Path(tempfile.mkdtemp(prefix="brief-", dir=_make_folder(root.parent)))
    try:
        with ExitStack() as stack:
            if durable:
                stack.enter_context(locked(root))
                if directory.find_manifest(root) != setup.begun:
                    raise InputError(f"another process has just used {root}: try again")
                _announce(setup, resources, progress, seconds, size)
            progress.run_dir, progress.resumable = root, durable
            stack.callback(_remove_drafts, root)
            if not setup.begun:
                directory.write_manifest(root, content, durable)
            yield Store(root, content["fingerprint"], durable)
    except BaseException:
        if not durable:
            discard(root)
        raise
    if not named:
        progress.resumable, progress.closing = False, durable
        try:
            discard(root)
        except KeyboardInterrupt:
            if not durable:
                raise
            discard(root)  # stopping now would lose both the result and the means to resume


def discard(root: Path) -> None:
    """Remove a run directory that the user did not name."""
    with suppress(OSError):  # what is left over must not cost the result, or hide another failure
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


def _announce(setup: Setup, resources: Resources, progress: Progress, seconds: float, size: int) -> None:
    layout, sizing, budget = setup.plan.layout, setup.plan.sizing, setup.plan.budget
    if budget.workers < sizing.cores and not resources.workers and seconds >= _SHORT_SECONDS:
        enough = -(-sizing.memory_for_all_cores(layout) // MIB)
        progress.note(
            f"Memory allows {budget.workers} of {sizing.cores} cores; --memory {enough}MiB would use all."
        )
    if resources.scheduler is None and budget.peak > (allowed := machine.allowed_memory()):
        progress.note(
            f"The run may need {format_bytes(budget.peak)}, but this job or container has "
            f"{format_bytes(allowed)} for it. If it is killed, resume it with a lower --memory."
        )
    if not setup.begun:
        fate = "" if resources.run_dir else ", which is removed when the run succeeds"
        progress.note(f"Tables go to {setup.root}{fate}.")
        if setup.ends_early:
            whole = format_seconds(seconds)
            progress.note(f"The time limit will likely come first: the whole run takes {whole} or more.")
        elif seconds >= _SHORT_SECONDS:
            progress.note(f"Expect roughly {format_seconds(seconds)} and {format_bytes(size)} of disk.")
        if layout.passes:
            progress.note(
                f"The local scores would not fit the disk at once, so they take {len(layout.passes)} passes."
            )
        elif setup.freeing and resources.run_dir and not resources.free_tables:
            progress.note("The disk has no room for all tables, so each is deleted once it is spent.")
        return
    progress.note(f"Continuing the run in {setup.root}.")
    asked = (
        layout.block_bits if resources.block_bits is None else min(resources.block_bits, setup.plan.problem.n)
    )
    if asked != layout.block_bits or resources.bounds != layout.bounds:
        bounds = "on" if layout.bounds else "off"
        progress.note(f"It keeps its block size, 2^{layout.block_bits}, and its bounds {bounds}.")


def furnish(store: Store, setup: Setup) -> None:
    folders = {stage.key for stage in setup.plan.stages}
    directory.prepare(store.root, folders)
    if setup.begun:  # a killed process did not, and we may soon delete what its files were made from
        store.sync_folders(["", *folders])
    try:
        store.check(names.DATA)
    except DamagedError:
        write_source(store, setup.plan.problem.source)
    if setup.freeing and not store.exists(names.FREED):
        store.commit(store.write(names.FREED, {}, {}))
