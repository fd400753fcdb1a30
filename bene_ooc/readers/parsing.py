"""The options for reading data, checked."""

from collections.abc import Mapping, Sequence
from typing import Any

from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.units import whole_number
from bene_ooc.readers.lists import name_list
from bene_ooc.readers.options import BINNINGS, MISSING_RULES, DataOptions


def data_options(
    options: Mapping[str, Any], memory: int | None = None, continuous: bool = False
) -> DataOptions:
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
        continuous=continuous,
    )


def _choice(options: Mapping[str, Any], key: str, choices: Sequence[str]) -> str:
    value = options.get(key) or choices[0]
    if value not in choices:
        raise InputError(f"--{key} cannot be {value!r}: {suggest(value, choices)}")
    return value
