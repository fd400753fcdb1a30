"""One process at a time in a run directory."""

import errno
import json
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bene_ooc.model.errors import InputError
from bene_ooc.store import durable, names


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """Hold the directory. The system drops the lock when its process dies."""
    import filelock

    if _has_owner(root):
        raise _owned(root)
    if not _can_lock(root):
        with _owning(root):
            yield
        return
    lock = filelock.FileLock(root / names.LOCK)
    try:
        lock.acquire(timeout=0.5)  # outlasts the probe of a `status`
    except filelock.Timeout:
        raise InputError(
            f"another process is working in {root}: wait for it, stop it, or use another directory"
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_locked(root: Path) -> bool:
    try:
        if _has_owner(root):
            return True
        if not (root / names.LOCK).exists() or not _can_lock(root):
            return False
        with locked(root):
            return False
    except InputError:
        return True
    except OSError:  # a directory that cannot be written has no run under way
        return False


def _can_lock(root: Path) -> bool:
    """Lustre may be mounted without locks, and NFS without their service. filelock's answer varies."""
    if sys.platform == "win32":
        return True
    import fcntl

    with open(root / names.LOCK, "a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, *durable.UNSUPPORTED)
    return True


@contextmanager
def _owning(root: Path) -> Iterator[None]:
    """A file that names this process, in place of a lock."""
    path = root / names.OWNER
    if path.exists() and not _has_owner(root):
        durable.remove(path)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        raise _owned(root) from None
    try:
        with open(descriptor, "w") as file:
            json.dump({"host": platform.node(), "pid": os.getpid(), "started": _started(os.getpid())}, file)
        yield
    finally:
        durable.remove(path)


def _has_owner(root: Path) -> bool:
    """Of a process on another machine, we cannot tell that it has died."""
    try:
        owner = json.loads((root / names.OWNER).read_bytes())
        return owner["host"] != platform.node() or abs(_started(owner["pid"]) - owner["started"]) < 60
    except FileNotFoundError:
        return False
    except (ValueError, KeyError, TypeError):  # it is being written
        return True


def _started(pid: int) -> float:
    """Tells a process from a later one with its number. It shifts a little when the clock is set."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return process.create_time()
    return -1.0


def _owned(root: Path) -> InputError:
    path, who = root / names.OWNER, "another process"
    with suppress(OSError, ValueError, KeyError, TypeError):
        who += " (number {pid} on {host})".format(**json.loads(path.read_bytes()))
    return InputError(
        f"{who} has claimed {root}, whose file system has no locks: wait for it or stop it, "
        f"and if it has died, delete {path}"
    )
