"""The system calls that put bytes on disk. A file has its final name only once it is whole."""

import io
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

TEMPORARY = re.compile(r"(.+)\.[0-9a-f]{12}\.tmp")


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
        self.path.unlink(missing_ok=True)


def publish(draft: Path, final: Path, sync: bool = True) -> None:
    """Give a closed draft its name, so that after a crash the name is either absent or whole."""
    try:
        if sync:
            _sync(draft, os.O_RDWR)
        os.replace(draft, final)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    if sync and os.name == "posix":  # Windows cannot open a directory, and journals the rename itself
        _sync(final.parent, os.O_RDONLY)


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


def read_ahead(path: Path) -> None:
    """Have the system start reading a file while we compute."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError), open(path, "rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_WILLNEED)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
