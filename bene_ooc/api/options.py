"""The keyword arguments of the API, which mirror the command's options, and their checks."""

import csv
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from bene_ooc.model.constraints import Arc, Constraints
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.units import whole_number
from bene_ooc.readers.knowledge import Knowledge, read_constraints
from bene_ooc.readers.options import BINNINGS, MISSING_RULES, DataOptions
from bene_ooc.readers.table import tidy

PathLike = str | os.PathLike[str]


class ReadOptions(TypedDict, total=False):
    columns: str | Sequence[str] | None
    drop: str | Sequence[str] | None
    no_header: bool
    missing: str
    discretize: int | None
    binning: str
    merge_case: bool
    accept_many_levels: bool


class ModelOptions(TypedDict, total=False):
    max_parents: int | None
    require: Iterable[Arc] | None
    forbid: Iterable[Arc] | None
    tiers: Iterable[str | Sequence[str]] | None
    constraints: PathLike | None


class ResumeOptions(TypedDict, total=False):
    memory: int | str | None
    workers: int | None
    scheduler: Any
    free_tables: bool
    out: PathLike | Iterable[PathLike] | None
    progress: bool


class LearnOptions(ReadOptions, ModelOptions, ResumeOptions, total=False):
    run_dir: PathLike | None
    block_size: int | str | None
    no_bounds: bool


_FLAGS = ("no_header", "merge_case", "accept_many_levels", "free_tables", "progress", "no_bounds")
_TYPES: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(_FLAGS, (bool | np.bool_, "True or False")),
    **dict.fromkeys(("constraints", "run_dir"), (str | os.PathLike, "a path")),
    "out": (Iterable | os.PathLike, "a path, or a list of them"),
    **dict.fromkeys(("require", "forbid", "tiers"), (Iterable, "a list")),
}


def check_keys(options: Mapping[str, Any], kind: type) -> None:
    for key, value in options.items():
        if key in _TYPES and not isinstance(value, _TYPES[key][0] | None):
            raise InputError(f"{key} takes {_TYPES[key][1]}, not {value!r}")
        if key not in kind.__annotations__:
            raise InputError(
                f"unknown option {key!r}: {suggest(key, [*kind.__annotations__, 'score', 'ess'])}"
            )


def name_list(names: object, option: str) -> list[str]:
    """A list of names, or a text like `a,b,"c, d"`."""
    if isinstance(names, str):
        names = next(csv.reader([names.replace("\n", " ").replace("\r", " ")], skipinitialspace=True))
    if not isinstance(names, Iterable):
        raise InputError(f"{option} takes a list of names, not {names!r}")
    return [tidy(str(name)) for name in names]


def output_paths(options: Mapping[str, Any]) -> list[Path]:
    out = options.get("out") or []
    return [Path(path).expanduser() for path in ([out] if isinstance(out, str | os.PathLike) else out)]


def data_options(options: Mapping[str, Any], memory: int | None = None) -> DataOptions:
    columns, drop, bins = options.get("columns"), options.get("drop"), options.get("discretize")
    if columns is not None and not name_list(columns, "--columns"):
        raise InputError("--columns names no column: name some, or leave it out")
    return DataOptions(
        columns=None if columns is None else name_list(columns, "--columns"),
        drop=[] if drop is None else name_list(drop, "--drop"),
        no_header=bool(options.get("no_header")),
        missing=_choice(options, "missing", MISSING_RULES),
        discretize=None if bins is None else whole_number(bins, "--discretize", 2, 10_000),
        binning=_choice(options, "binning", BINNINGS),
        merge_case=bool(options.get("merge_case")),
        accept_many_levels=bool(options.get("accept_many_levels")),
        memory=memory,
    )


def _choice(options: Mapping[str, Any], key: str, choices: Sequence[str]) -> str:
    value = options.get(key) or choices[0]
    if value not in choices:
        raise InputError(f"--{key} cannot be {value!r}: {suggest(value, choices)}")
    return value


def max_parents(options: Mapping[str, Any]) -> int | None:
    cap = options.get("max_parents")
    return None if cap is None else whole_number(cap, "--max-parents", 0)


def constraints_for(names: Sequence[str], options: Mapping[str, Any]) -> Constraints:
    file = options.get("constraints")
    reading = data_options(options)
    whole = reading.columns is None and not reading.drop
    known = Knowledge() if file is None else read_constraints(Path(file).expanduser(), names, whole)
    tiers = [name_list(tier, "a tier") for tier in options.get("tiers") or ()]
    if tiers and known.tiers:
        raise InputError(f"tiers are given both as an option and in {file}: keep them in one place")
    require, forbid = (
        known.require + arc_list(options.get("require"), "require"),
        known.forbid + arc_list(options.get("forbid"), "forbid"),
    )
    return Constraints.build(names, require, forbid, tiers or known.tiers, max_parents(options))


def arc_list(given: Any, key: str) -> list[Arc]:
    """Pairs of names, from a list, an array, or a frame of two columns."""
    arcs = []
    for arc in () if given is None else given.to_numpy() if hasattr(given, "to_numpy") else given:
        if isinstance(arc, str) or len(ends := name_list(arc, key)) != 2:
            raise InputError(
                f'{key} takes a list of (parent, child) pairs, like [("A", "B")]; {arc!r} is none'
            )
        arcs.append((ends[0], ends[1]))
    return arcs
