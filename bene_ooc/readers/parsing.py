"""The options for reading data, checked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.units import whole_number
from bene_ooc.readers.lists import name_list
from bene_ooc.readers.options import BINNINGS, MISSING_RULES, DataOptions
from bene_ooc.readers.table import cell_text, tidy

_MOST_BINS = 10_000


def data_options(
    options: Mapping[str, Any], memory: int | None = None, continuous: bool = False
) -> DataOptions:
    columns, drop, bins = options.get("columns"), options.get("drop"), options.get("discretize")
    if columns is not None and not name_list(columns, "--columns"):
        raise InputError("--columns names no column: name some, or leave it out")
    sheet = options.get("sheet")
    parsed = DataOptions(
        columns=None if columns is None else name_list(columns, "--columns"),
        drop=[] if drop is None else name_list(drop, "--drop"),
        no_header=bool(options.get("no_header")),
        sheet=sheet if type(sheet) is int else _name(options, "sheet"),
        missing=_choice(options, "missing", MISSING_RULES),
        na=[tidy(cell_text(marker)) for marker in _several(options.get("na"))],
        discretize=None if bins is None else whole_number(bins, "--discretize", 2, _MOST_BINS),
        binning=_choice(options, "binning", BINNINGS),
        bins=_bins(options.get("bins")),
        merge_case=bool(options.get("merge_case")),
        accept_many_levels=bool(options.get("accept_many_levels")),
        weights=_name(options, "weights"),
        intervention=_name(options, "intervention"),
        memory=memory,
        continuous=continuous,
        keep_rows=options.get("command") == "bootstrap",
    )
    _check_together(parsed)
    return parsed


def _check_together(options: DataOptions) -> None:
    if options.weights is not None and options.weights == options.intervention:
        raise InputError(
            f"--weights and --intervention both name {options.weights!r}: give each its own column"
        )
    for option, name in options.about_rows.items():
        if name in options.bins:
            raise InputError(f"{name!r} is the column of {option}, and no variable: leave it out of --bins")
    if options.continuous and (options.discretize or options.bins):
        option = "--discretize" if options.discretize else "--bins"
        raise InputError(
            f"a score for continuous data takes the numbers as they are: leave out {option}, "
            "or use a discrete score such as --score bdeu"
        )


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def _name(options: Mapping[str, Any], key: str) -> str | None:
    name = options.get(key)
    if isinstance(name, bool) or not isinstance(name, str | Real | None):
        raise InputError(f"--{key} takes a name, not this {type(name).__name__}")
    return None if name is None else tidy(str(name))


def _bins(given: Any) -> dict[str, int | list[float]]:
    """From a dict, or from texts like `age=4` and `age=18,65`."""
    pairs = given.items() if isinstance(given, Mapping) else map(_column_and_rule, _several(given))
    rules: dict[str, int | list[float]] = {}
    for label, rule in pairs:
        name = tidy(str(label))
        if name in rules:
            raise InputError(f"--bins names {name!r} twice: give each column one rule")
        rules[name] = _rule(name, rule)
    return rules


def _column_and_rule(text: object) -> tuple[str, str]:
    name, sign, rule = str(text).rpartition("=")
    if not isinstance(text, str) or not sign:
        raise InputError(f"--bins takes COLUMN=K for K bins, or COLUMN=18,65 for cut points, not {text!r}")
    return name, rule


def _rule(name: str, rule: Any) -> int | list[float]:
    points = rule.strip().removesuffix(",").split(",") if isinstance(rule, str) else rule
    try:
        if "," not in rule if isinstance(rule, str) else not isinstance(rule, Iterable):
            return whole_number(int(rule) if isinstance(rule, str) else rule, "--bins", 2, _MOST_BINS)
        cuts = [float(point) for point in points]
        if 0 < len(cuts) < _MOST_BINS and all(map(math.isfinite, cuts)) and cuts == sorted(set(cuts)):
            return cuts
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"--bins cannot cut {name!r} by {rule!r}: give a number of bins from 2 to {_MOST_BINS:,}, or "
        "cut points in ascending order, like 18,65; a single cut point needs a comma after it, like 18,"
    )


def _choice(options: Mapping[str, Any], key: str, choices: Sequence[str]) -> str:
    value = options.get(key) or choices[0]
    if value not in choices:
        raise InputError(f"--{key} cannot be {value!r}: {suggest(value, choices)}")
    return value
