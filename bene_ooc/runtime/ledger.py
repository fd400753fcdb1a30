"""The disk ceiling: what a run directory holds, and what its tasks under way may add."""

import math
from collections.abc import Iterable
from pathlib import Path

from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import format_bytes
from bene_ooc.runtime import machine
from bene_ooc.store import directory, names

PADDING = 4096 + 64  # the most that a file system adds to a file: a page, and an entry in its folder
FOLDERS_BYTES = 4096 * 7
_WORTH_ASKING = 1 << 16


class OutOfDisk(RefusedError):
    """A stage needs more disk than is left. Its arguments are the size needed, and the size to be had."""

    def __str__(self) -> str:
        needed, room = (format_bytes(max(size, 0)) for size in self.args)
        return f"its tables need at least {needed} of disk, and there is room for {room}"


class Ledger:
    """Counts the directory's bytes, so that it need not be listed for every task."""

    def __init__(self, root: Path, ceiling: float) -> None:
        self._root, self.ceiling = root, ceiling
        self._bytes = self._files = self.peak = 0
        self.recount()

    def recount(self) -> None:
        """While no task is under way."""
        self._promised = 0.0
        sizes = directory.sizes(self._root, [names.MANIFEST, *names.hashed_files(self._root)])
        self._bytes, self._files = sum(sizes), len(sizes)
        self.peak = max(self.peak, self._bytes)

    def note_peak(self, more: int) -> None:
        """So many bytes came and went beside the files that are counted here."""
        self.peak = max(self.peak, self._bytes + more)

    @property
    def used(self) -> int:
        return self._bytes + PADDING * self._files + FOLDERS_BYTES

    @property
    def room(self) -> float:
        return self.ceiling - self.used - self._promised

    def require(self, size: float) -> None:
        """Stop before work that cannot be stored. Other programs may have filled the disk meanwhile."""
        room = min(self.room, machine.free_disk(self._root) if size > _WORTH_ASKING else math.inf)
        if size > max(room, 0):
            raise OutOfDisk(self.used + size, self.used + room)

    def promise(self, least: float, takers: int) -> float | None:
        """An allowance of at least `least` bytes for one file, or None if there is no room for it now."""
        if least + PADDING > self.room:
            return None
        allowance = max(least, min(self.room / takers - PADDING, 2.0**50) // 1)
        self._promised += allowance + PADDING
        return allowance

    def settle(self, allowance: float, size: int | None) -> None:
        """A task has ended, with a file of that size or with none."""
        self._promised -= allowance + PADDING
        if size is not None:
            self._bytes, self._files = self._bytes + size, self._files + 1
            self.peak = max(self.peak, self._bytes)

    def delete(self, files: Iterable[str]) -> None:
        files = list(files)
        sizes = directory.sizes(self._root, files)
        directory.delete(self._root, files)
        self._bytes, self._files = self._bytes - sum(sizes), self._files - len(sizes)
