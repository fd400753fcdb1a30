"""The keywords of the public functions: their types, their checks, and the documentation that they share."""

import inspect
import math
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Real
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from bene_ooc.model.errors import InputError, suggest
from bene_ooc.runtime.progress import Progress

PathLike = str | os.PathLike[str]
Names = str | Sequence[str]  # a list, or a text like "a,b"
Arcs = Iterable[tuple[str, str]]
Bins = Mapping[str, int | Sequence[float]] | Sequence[str] | str  # a dict, or texts like "age=18,65"

P = ParamSpec("P")
R = TypeVar("R")

_FLAGS = ("no_header", "merge_case", "accept_many_levels", "free_tables", "no_bounds", "as_graphs")
_TYPES: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(_FLAGS, (bool | np.bool_, "True or False")),
    "progress": (bool | np.bool_ | Progress, "True or False"),
    **dict.fromkeys(("constraints", "run_dir"), (str | os.PathLike, "a path")),
    "out": (Iterable | os.PathLike, "a path, or a list of them"),
    **dict.fromkeys(("require", "forbid", "tiers"), (Iterable, "a list")),
}


def public(function: Callable[P, R]) -> Callable[P, R]:
    """A misspelt or mistyped keyword is then an InputError, like any other bad input."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for key, value in keywords.items():
            if key not in known:
                raise InputError(f"unknown option {key!r}: {suggest(key, known)}")
            if key in _TYPES and not isinstance(value, _TYPES[key][0] | None):
                raise InputError(f"{key} takes {_TYPES[key][1]}, not {value!r}")
        return function(*arguments, **keywords)

    return checked


def public_like(model: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """As `public`. Keywords that the function does not describe itself get the lines of `model`."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        summary, own = _split_doc(function)
        lines = _split_doc(model)[1] | own
        listed = "".join(
            f"\n    {lines[key]}" for key in inspect.signature(function).parameters if key in lines
        )
        function.__doc__ = f"{summary}\n\nArgs:{listed}"
        return public(function)

    return decorate


def _split_doc(function: Callable[..., Any]) -> tuple[str, dict[str, str]]:
    """The text before `Args:`, and each keyword's line after it."""
    summary, _, listed = (inspect.getdoc(function) or "").partition("\n\nArgs:")
    return summary, {
        match[1]: match[0] for match in re.finditer(r"^(\w+): .*", textwrap.dedent(listed), re.M)
    }


def output_paths(options: Mapping[str, Any]) -> list[Path]:
    out = options.get("out") or []
    return [Path(path).expanduser() for path in ([out] if isinstance(out, str | os.PathLike) else out)]


def arc_penalty_of(options: Mapping[str, Any]) -> float:
    """A reward per arc would make large parent sets beat their subsets, which the bounds do not allow for."""
    penalty = options.get("arc_penalty") or 0.0
    if isinstance(penalty, bool) or not isinstance(penalty, Real) or not 0 <= float(penalty) < math.inf:
        raise InputError(f"--arc-penalty must be a number, 0 or more, not {penalty!r}")
    return float(penalty)
