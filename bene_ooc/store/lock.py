"""One process at a time in a run directory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bene_ooc.model.errors import InputError
from bene_ooc.store import names


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """Hold the directory. The system drops the lock when its process dies."""
    import filelock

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
    if not (root / names.LOCK).exists():
        return False
    try:
        with locked(root):
            return False
    except InputError:
        return True
    except OSError:  # a directory that cannot be written has no run under way
        return False
