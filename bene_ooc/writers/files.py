"""Writing a network in the format that a file's suffix names."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from bene_ooc.model.errors import InputError, RunError, import_extra
from bene_ooc.results.result import Result
from bene_ooc.scores.protocol import Score
from bene_ooc.store import durable
from bene_ooc.writers import bif, graphs, pictures

T = TypeVar("T")
Content = str | bytes | Iterator[str]  # of a file, whole or in parts

SCORES_SUFFIX = ".jkl"
_WRITERS: dict[str, Callable[[Result], str | bytes]] = {
    ".json": graphs.to_json,
    ".csv": graphs.to_arc_list,
    ".adj.csv": graphs.to_adjacency_matrix,
    ".dot": graphs.to_dot,
    ".gv": graphs.to_dot,
    ".graphml": graphs.to_graphml,
    ".txt": graphs.to_model_string,
    ".bnlearn": graphs.to_model_string,
    ".bif": bif.to_bif,
    ".svg": pictures.to_svg,
    ".png": pictures.to_png,
}
_CHARTS = (".json", ".csv", ".svg", ".png")
# What each command can write. A network alone has no tables, so it cannot write local scores.
_SUFFIXES = {
    "network": (*_WRITERS,),
    "learn": (*_WRITERS, SCORES_SUFFIX),
    "posterior": _CHARTS,
    "top": _CHARTS,
    "bootstrap": _CHARTS,
    "compare": _CHARTS,
}


def known_suffix(path: Path, command: str) -> str:
    suffix = max(filter(path.name.lower().endswith, _SUFFIXES[command]), key=len, default="")
    if not suffix:
        known = ", ".join(_SUFFIXES[command])
        raise InputError(f"cannot tell a format from the name {path}: end it with one of {known}")
    if suffix == ".png":
        import_extra("matplotlib", "plot", "a PNG picture")
    return suffix


def check_target(path: Path, inputs: Iterable[object] = (), command: str = "network") -> None:
    """Refuse, before any work, a file that could not or should not be written."""
    known_suffix(path, command)
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: name a file")
    for other in inputs:
        if (
            isinstance(other, str | os.PathLike)
            and os.path.exists(other)
            and os.path.exists(path)
            and path.samefile(other)
        ):
            raise InputError(f"{path} is an input of this run, and would be overwritten: name another file")
    try:
        durable.Draft(path).discard()
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror}): name a file in a folder that exists and is writable"
        ) from error


def check_holds(path: Path, score: Score | None) -> None:
    """Refuse, before the run, a format that cannot hold its result."""
    if score is None and path.suffix.lower() == ".bif":
        raise InputError(
            "BIF needs parameters, which local scores cannot give: choose another format for --out"
        )
    if score and score.continuous and path.suffix.lower() == ".bif":
        raise InputError(
            "BIF holds only discrete networks: save a Gaussian one as JSON, which has its parameters"
        )


def save_as(
    path: str | os.PathLike[str], answer: T, writers: Mapping[str, Callable[[T], Content]], command: str
) -> None:
    """Check the target, and write a command's answer with the writer for its suffix."""
    target = Path(path).expanduser()
    check_target(target, command=command)
    content = writers[known_suffix(target, command)](answer)
    write(target, [content] if isinstance(content, str | bytes) else content)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    check_holds(Path(path), result.criterion)
    save_as(path, result, _WRITERS, "network")


def write(path: Path, parts: Iterable[str | bytes]) -> None:
    """An earlier file of that name stays until the new one is whole."""
    try:
        durable.write_file(
            path, (part if isinstance(part, bytes) else part.encode() for part in parts), sync=False
        )
    except OSError as error:
        raise RunError(
            f"cannot write {path} ({error.strerror}): free some space, or name another file"
        ) from error
