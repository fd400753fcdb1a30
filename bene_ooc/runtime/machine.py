"""What this computer offers: cores, memory, and a place on disk."""

import math
import os
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from bene_ooc.model.errors import InputError
from bene_ooc.model.units import GIB
from bene_ooc.runtime import cgroups

RUNS_VARIABLE = "BENE_OOC_RUNS"
RUNS_FOLDER = "bene-ooc-runs"
_IN_RAM = ("tmpfs", "ramfs")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cgroups.cores()))


def default_memory() -> int:
    free = _linux_figure("meminfo", "MemAvailable")
    if free is None:
        import psutil

        free = psutil.virtual_memory().available
    return int(min(2 * GIB, free / 2, allowed_memory() / 2))


def allowed_memory() -> float:
    """What a container or a batch job leaves for this process."""
    return cgroups.memory(_linux_figure("self/status", "RssAnon") or 0)


def peak_memory() -> int:
    """The most resident memory that this process has had."""
    if peak := _linux_figure(
        "self/status", "VmHWM"
    ):  # getrusage would count the process that started us, too
        return peak
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _linux_figure(file: str, key: str) -> int | None:
    """In bytes. Importing psutil for it would add 2% to a small run."""
    with suppress(OSError, IndexError):
        return int(Path("/proc", file).read_bytes().split(f"{key}:".encode())[1].split()[0]) * 1024
    return None


def nearest_existing(path: Path) -> Path:
    path = path.absolute()
    return next(folder for folder in (path, *path.parents) if os.path.exists(folder))


def free_disk(path: Path) -> int:
    return shutil.disk_usage(nearest_existing(path)).free


def runs_folder() -> Path:
    """Where a long run without --run-dir keeps its tables: the first writable place on a real disk."""
    if chosen := os.environ.get(RUNS_VARIABLE):
        return Path(chosen)
    cache = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    for folder in (Path(cache), Path.cwd(), Path("/var/tmp")):
        existing = nearest_existing(folder)
        if os.access(existing, os.W_OK) and not _in_ram(existing):
            return folder / RUNS_FOLDER
    raise InputError("found no writable folder on a real disk for the tables: name one with --run-dir")


@cache
def _in_ram(path: Path) -> bool:
    import psutil

    mounts = [
        mount for mount in psutil.disk_partitions(all=True) if path.resolve().is_relative_to(mount.mountpoint)
    ]
    return bool(mounts) and max(reversed(mounts), key=lambda mount: len(mount.mountpoint)).fstype in _IN_RAM
