"""The limits that Linux puts on a container or a batch job, in control groups of version 1 or 2."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def cores() -> float:
    """The quota of CPU time. A set of CPUs shows in the process's affinity instead."""
    least = math.inf
    for group in _groups("cpu"):
        words = _words(group / "cpu.max") or [
            word for name in ("quota", "period") for word in _words(group / f"cpu.cfs_{name}_us")
        ]
        with suppress(ValueError):  # "max", or no such files
            quota, period = map(int, words)
            least = min(least, quota / period if quota > 0 else math.inf)
    return least


def memory(own: int = 0) -> float:
    """The most that a process can hold that has `own` bytes now, beside the others in its groups."""
    least = math.inf
    for group in _groups("memory"):
        words = _words(group / "memory.stat")
        stat = dict(zip(words[::2], words[1::2], strict=False))
        held = int(
            stat.get("anon") or stat.get("total_rss") or 0
        )  # unlike the page cache, it cannot be dropped
        # The first is version 1's account of ancestors that a container cannot see.
        limits = [stat.get("hierarchical_memory_limit", "")]
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _words(group / name)
        for limit in filter(str.isdecimal, limits):
            least = min(least, max(int(limit) - max(held - own, 0), 0))
    return least


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and those of its ancestors, each of which can set a limit."""
    places = {}  # by controller, which is "" in version 2
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        places.update(dict.fromkeys(controllers.split(","), PurePosixPath(path)))
    for line in _text(_PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        if system[0] == "cgroup2":
            place = places.get("")
        elif system[0] == "cgroup" and controller in system[-1].split(","):
            place = places.get(controller)
        else:
            continue
        root, folder = map(_unescaped, mount[3:5])
        yield Path(folder)
        if place and place.is_relative_to(root) and ".." not in place.parts:
            parts = place.relative_to(root).parts
            yield from (Path(folder, *parts[: depth + 1]) for depth in range(len(parts)))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("utf-8", "surrogateescape")
    return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()
