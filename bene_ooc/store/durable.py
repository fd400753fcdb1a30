"""The system calls that put bytes on disk. A file has its final name only once it is whole."""

import errno
import io
import os
import re
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

TEMPORARY = re.compile(r"(.+)\.[0-9a-f]{12}\.tmp")
# How a file system says that it lacks a call.
UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY)
_IN_USE = (5, 32)  # Windows' errors for replacing and for removing a file that is open
_PATIENCE_SECONDS = 10.0


class Draft(io.FileIO):
    """A new file under a temporary name.

    HDF5 does not recover from a failed write, so the first failure is held back until `check`.
    """

    def __init__(self, final: Path) -> None:
        self.path = final.with_name(f"{final.name}.{os.urandom(6).hex()}.tmp")
        self.failure: OSError | None = None
        super().__init__(self.path, "x+")

    def write(self, data: bytes | memoryview) -> int:  # type: ignore[override]
        rest = view = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[os.write(self.fileno(), rest) :]
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def discard(self) -> None:
        with suppress(OSError):
            self.close()
        remove(self.path)


def publish(draft: Path, final: Path, sync: bool = True) -> None:
    """Give a closed draft its name, so that after a crash the name is either absent or whole.

    The name is sure to last only after `sync_folder`.
    """
    try:
        if sync:
            _sync(draft, os.O_RDWR)
        _when_closed(lambda: os.replace(draft, final))
    except OSError:
        remove(draft)
        raise


def sync_folder(path: Path) -> None:
    if os.name == "posix":  # Windows cannot open a folder, and journals the rename itself
        try:
            _sync(path, os.O_RDONLY)
        except OSError as error:
            if error.errno not in (errno.EBADF, errno.EACCES):  # some network file systems' way to refuse
                raise


def remove(path: str | Path) -> None:
    with suppress(FileNotFoundError):
        _when_closed(lambda: os.unlink(path))


def _when_closed(change: Callable[[], None]) -> None:
    """On Windows, wait for whoever is reading the file: `verify`, or a virus scanner."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return change()
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE or time.monotonic() > deadline:
                raise
        time.sleep(0.02)


def write_file(path: Path, parts: Iterable[bytes], sync: bool = True) -> None:
    """Replace a file in one step."""
    draft = Draft(path)
    try:
        for part in parts:
            draft.write(part)
            draft.check()
        draft.close()
    except BaseException:
        draft.discard()
        raise
    publish(draft.path, path, sync)
    if sync:
        sync_folder(path.parent)


def read_ahead(path: Path) -> None:
    """Have the system start reading a file while we compute."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError), open(path, "rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_WILLNEED)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        if sys.platform == "darwin":  # its fsync leaves the bytes in the drive's cache
            import fcntl

            if _is_supported(lambda: fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)):
                return
        _is_supported(lambda: os.fsync(descriptor))  # without it, the hashes still show what a crash tore
    finally:
        os.close(descriptor)


def _is_supported(call: Callable[[], object]) -> bool:
    try:
        call()
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
        return False
    return True
