"""The keys of a config file and their types. An error names the key."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from bene_ooc.model.errors import InputError, suggest


class Kind(NamedTuple):
    description: str
    accepts: Callable[[Any], bool]


def exactly(description: str, *types: type) -> Kind:
    return Kind(description, lambda value: type(value) in types)


def list_of(kind: Kind) -> Kind:
    return Kind(
        f"a list, each {kind.description}",
        lambda value: type(value) is list and all(map(kind.accepts, value)),
    )


def one_or_more(kind: Kind) -> Kind:
    several = list_of(kind).accepts
    return Kind(
        f"{kind.description}, or a list of those",
        lambda value: kind.accepts(value) or (several(value) and bool(value)),
    )


TEXT = exactly("a text in quotes", str)
FLAG = exactly("true or false", bool)
WHOLE = Kind("a whole number, 0 or more", lambda value: type(value) is int and value >= 0)
COUNT = Kind("a whole number, 1 or more", lambda value: type(value) is int and value >= 1)
POSITIVE = Kind("a positive number", lambda value: type(value) in (int, float) and 0 < value < float("inf"))
SIZE = exactly("a size, as a number or a text", int, str)
TABLE = exactly("a table", dict)
NAMES = Kind("a list of names", lambda value: TEXT.accepts(value) or list_of(TEXT).accepts(value))
ARCS = list_of(Kind('a pair like ["A", "B"]', lambda value: list_of(TEXT).accepts(value) and len(value) == 2))

READING = {
    "columns": NAMES,
    "drop": NAMES,
    "no_header": FLAG,
    "missing": TEXT,
    "discretize": COUNT,
    "binning": TEXT,
    "merge_case": FLAG,
    "accept_many_levels": FLAG,
}
MODEL = {
    "score": one_or_more(TEXT),
    "ess": one_or_more(
        Kind("a positive number or {from, to, count}", lambda v: POSITIVE.accepts(v) or TABLE.accepts(v))
    ),
    "max_parents": one_or_more(
        Kind('a whole number or "none"', lambda value: WHOLE.accepts(value) or value == "none")
    ),
    "require": ARCS,
    "forbid": ARCS,
    "tiers": list_of(NAMES),
    "constraints": TEXT,
}
RESOURCES = {
    "memory": SIZE,
    "disk": SIZE,
    "block_size": one_or_more(SIZE),
    "workers": COUNT,
    "scheduler": TEXT,
    "no_bounds": FLAG,
    "free_tables": FLAG,
    "run_dir": TEXT,
}
SECTIONS = {
    "data": {"path": one_or_more(exactly("a path in quotes, or a table", str, dict)), **READING},
    "learn": {**MODEL, **READING, **RESOURCES},
    "resources": RESOURCES,
    "output": {"dir": TEXT, "formats": list_of(TEXT), "keep_tables": FLAG, "figures": FLAG},
}
DATA_ENTRY = {"path": TEXT, "parity": COUNT, "rows": COUNT, "seed": WHOLE, "name": TEXT}
LOG_RANGE = {"from": POSITIVE, "to": POSITIVE, "count": COUNT}


def check_table(where: str, table: Mapping[str, Any], kinds: Mapping[str, Kind]) -> None:
    prefix = f"{where}." if where else ""
    for key, value in table.items():
        if key not in kinds:
            homes = [section for section, keys in SECTIONS.items() if key in keys]
            advice = f"it belongs under [{homes[0]}]" if homes else suggest(key, kinds)
            raise InputError(f"unknown key {prefix}{key}: {advice}")
        if not kinds[key].accepts(value):
            raise InputError(f"{prefix}{key} must be {kinds[key].description}, not {value!r}")


@contextmanager
def blame(where: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
