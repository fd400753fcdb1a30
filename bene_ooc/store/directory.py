"""A run directory: its manifest, its size, and its removal."""

import json
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import xxhash

from bene_ooc.model.errors import InputError, RunError, listing
from bene_ooc.store import durable, names

FORMAT = 2  # the newest
_PROGRAM = "bene-ooc"
_REMOVERS = 4
_MANY_FILES = 100

Manifest = dict[str, Any]


def fingerprint(content: object) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps(content, sort_keys=True).encode())


def new_manifest(version: int, problem: dict[str, Any], layout: dict[str, Any]) -> Manifest:
    manifest = {"program": _PROGRAM, "format": version, "problem": problem, "layout": layout}
    return {**manifest, "fingerprint": fingerprint(manifest)}


def write_manifest(root: Path, manifest: Manifest, sync: bool) -> None:
    durable.write_file(root / names.MANIFEST, [json.dumps(manifest, indent=1).encode()], sync)


def read_manifest(root: Path) -> Manifest:
    manifest = find_manifest(root)
    if manifest is None:
        raise InputError(f"{root} holds no run: start one with `bene-ooc learn DATA --run-dir DIR`")
    return manifest


def find_manifest(root: Path) -> Manifest | None:
    """The run in `root`, or None if one may be started there."""
    if not root.exists():
        return None
    if not root.is_dir():
        raise InputError(f"{root} is a file, not a run directory: name a directory")
    path = root / names.MANIFEST
    manifest = None
    with suppress(FileNotFoundError, IsADirectoryError, ValueError):
        manifest = json.loads(path.read_bytes())
    if isinstance(manifest, dict) and manifest.get("program") == _PROGRAM:
        return _checked(root, manifest)
    if (root / names.LOCAL_SCORES).is_dir() and (root / names.DATA).exists():
        raise RunError(f"{path} is lost or damaged: restore it, or start again in a new directory")
    foreign = sorted(set(os.listdir(root)) - {names.LOCK, names.OWNER, "lost+found", *names.drafts(root, "")})
    if foreign:
        raise InputError(
            f"{root} is not a run directory and is not empty (it holds {listing(foreign, 3)}): "
            "name a new or empty directory"
        )
    return None


def _checked(root: Path, manifest: Manifest) -> Manifest:
    version = manifest.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{root} has format version {version}, and this release reads up to {FORMAT}: upgrade bene-ooc"
        )
    content = {key: manifest.get(key) for key in ("program", "format", "problem", "layout")}
    if manifest.get("fingerprint") != fingerprint(content):
        raise RunError(f"{root / names.MANIFEST} was altered: restore it, or start again in a new directory")
    return manifest


def prepare(root: Path, folders: Iterable[str]) -> None:
    """Make the folders, and clear away what a dead process left half written."""
    remove_drafts(root)
    remove_inner_runs(root, lambda run: run.name.startswith("brief-"))
    for folder in folders:
        (root / folder).mkdir(exist_ok=True)


def remove_drafts(root: Path) -> None:
    for folder in ("", *names.FOLDERS):
        for name in names.drafts(root, folder):
            with suppress(FileNotFoundError, PermissionError):  # on Windows, a task may still have it open
                (root / name).unlink()


def sizes(root: Path, files: Iterable[str]) -> list[int]:
    """Of those that exist. A running process may free one meanwhile."""
    found = []
    for name in files:
        with suppress(FileNotFoundError):
            found.append(os.stat(os.path.join(root, name)).st_size)
    return found


def bytes_on_disk(root: Path, folders: tuple[str, ...] | None = None) -> int:
    """By default all, with the runs inside it."""
    inside = 0 if folders else sum(map(bytes_on_disk, names.inner_runs(root)))
    return inside + sum(
        sum(sizes(root, names.stored(root, folder))) for folder in folders or ("", *names.FOLDERS)
    )


def delete(root: Path, files: Iterable[str]) -> None:
    paths = [os.path.join(root, name) for name in files]
    if len(paths) < _MANY_FILES:
        return _unlink(paths)
    with ThreadPoolExecutor(_REMOVERS) as pool:  # freeing a GiB takes the system over a second
        list(pool.map(_unlink, (paths[first::_REMOVERS] for first in range(_REMOVERS))))


def _unlink(paths: list[str]) -> None:
    for path in paths:
        durable.remove(path)


def empty(root: Path) -> None:
    """Delete our files but the lock, the manifest last, and the folders that this leaves empty."""
    remove_drafts(root)
    remove_inner_runs(root)
    for folder in names.FOLDERS:
        delete(root, names.stored(root, folder))
        with suppress(OSError):
            (root / folder).rmdir()
    for name in (names.RESULT, names.FREED, names.DATA, names.MANIFEST):
        with suppress(OSError):
            durable.remove(root / name)


def remove_inner_runs(root: Path, wanted: Callable[[Path], bool] = lambda run: True) -> None:
    for run in filter(wanted, names.inner_runs(root)):
        remove(run)
        with suppress(OSError):
            run.parent.rmdir()


def remove(root: Path) -> None:
    empty(root)
    with suppress(OSError):
        (root / names.LOCK).unlink(missing_ok=True)
        root.rmdir()
