"""The names of a run directory's files. Nothing else in it is ever touched."""

import os
import re
from pathlib import Path

from bene_ooc.store.durable import TEMPORARY

MANIFEST = "manifest.json"
LOCK = "bene-ooc.lock"
OWNER = "bene-ooc.owner"  # stands in for the lock on a file system that has none
DATA = "data.h5"
RESULT = "result.h5"
FREED = "freed.h5"  # its presence says that tables are deleted once no step needs them

LOCAL_SCORES, BEST_PARENTS, SINK_SCORES, BOUNDS = "local_scores", "best_parents", "sink_scores", "bounds"
FORWARD_SUMS, BACKWARD_SUMS, SOLVER, NETWORKS = "forward_sums", "backward_sums", "solver", "networks"
FOLDERS = (BOUNDS, LOCAL_SCORES, BEST_PARENTS, SINK_SCORES, FORWARD_SUMS, BACKWARD_SUMS, SOLVER, NETWORKS)

CUTOFF = f"{BOUNDS}/cutoff.h5"

_BLOCK = re.compile(r"([0-9a-f]{8,15})(?:-(\d+))?\.h5")
_RUN = re.compile(r"run-[0-9a-f]{16}|brief-\w{8}")
_OURS = {
    "": re.compile(r"manifest\.json|(data|result|freed)\.h5"),
    BOUNDS: re.compile(r"(live_tiles(-\d+)?|cutoff|(child|partial|skipped)_\d\d\d?)\.h5"),
    **dict.fromkeys(FOLDERS[1:], _BLOCK),
}


def block(table: str, index: int, part: int = 0) -> str:
    """A table can have several files for one block, such as one for each pass."""
    return f"{table}/{index:08x}{_suffix(part)}.h5"


def block_and_part(name: str) -> tuple[int, int]:
    match = _BLOCK.fullmatch(name.rpartition("/")[2])
    assert match
    return int(match[1], 16), int(match[2] or 0)


def inner(number: int) -> str:
    """The folder for a run that a query makes for itself."""
    return f"inner-{number}"


def inner_runs(root: Path) -> list[Path]:
    folders = (root / entry for entry in _entries(root) if re.fullmatch(r"inner-\d+", entry))
    return [folder / entry for folder in folders for entry in _entries(folder) if _RUN.fullmatch(entry)]


def live_tiles(pass_number: int) -> str:
    return f"{BOUNDS}/live_tiles{_suffix(pass_number)}.h5"


def child_tiles(child: int) -> str:
    return f"{BOUNDS}/child_{child:02d}.h5"


def partial_search(child: int) -> str:
    return f"{BOUNDS}/partial_{child:02d}.h5"


def skipped(level: int) -> str:
    return f"{BOUNDS}/skipped_{level:02d}.h5"


def stored(root: Path, folder: str) -> list[str]:
    """The finished files of ours in a folder, which is "" for the top."""
    return [_join(folder, entry) for entry in _entries(root / folder) if _OURS[folder].fullmatch(entry)]


def stored_blocks(root: Path, table: str, part: int = 0) -> set[int]:
    matches = map(_BLOCK.fullmatch, _entries(root / table))
    return {int(match[1], 16) for match in matches if match and int(match[2] or 0) == part}


def hashed_files(root: Path) -> list[str]:
    return [name for folder in ("", *FOLDERS) for name in stored(root, folder) if name != MANIFEST]


def drafts(root: Path, folder: str) -> list[str]:
    """Files that were being written when a process died."""
    matches = (TEMPORARY.fullmatch(entry) for entry in _entries(root / folder))
    return [_join(folder, match[0]) for match in matches if match and _OURS[folder].fullmatch(match[1])]


def _suffix(part: int) -> str:
    return f"-{part}" if part else ""


def _join(folder: str, entry: str) -> str:
    return f"{folder}/{entry}" if folder else entry


def _entries(path: Path) -> list[str]:
    try:
        return sorted(os.listdir(path))
    except FileNotFoundError:
        return []


CHANGE_POINTS = block(NETWORKS, 1)  # lists them all, in a run that its time limit has stopped after step 2
