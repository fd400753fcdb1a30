"""The keys of a config file and their types. An error names the key."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bene_ooc.model.errors import InputError, suggest


class ValueType(NamedTuple):
    """The values that a key takes."""

    description: str
    accepts: Callable[[Any], bool]


def exactly(description: str, *types: type) -> ValueType:
    return ValueType(description, lambda value: type(value) in types)


def list_of(kind: ValueType) -> ValueType:
    return ValueType(
        f"a list, each {kind.description}",
        lambda value: type(value) is list and all(map(kind.accepts, value)),
    )


def one_or_more(kind: ValueType) -> ValueType:
    several = list_of(kind).accepts
    return ValueType(
        f"{kind.description}, or a list of those",
        lambda value: kind.accepts(value) or (several(value) and bool(value)),
    )


TEXT = exactly("a text in quotes", str)
FLAG = exactly("true or false", bool)
WHOLE = ValueType("a whole number, 0 or more", lambda value: type(value) is int and value >= 0)
COUNT = ValueType("a whole number, 1 or more", lambda value: type(value) is int and value >= 1)
POSITIVE = ValueType(
    "a positive number", lambda value: type(value) in (int, float) and 0 < value < float("inf")
)
NUMBER = exactly("a number", int, float)
SIZE = exactly("a size, as a number or a text", int, str)
TABLE = exactly("a table", dict)
NAMES = ValueType("a list of names", lambda value: TEXT.accepts(value) or list_of(TEXT).accepts(value))
ARCS = list_of(
    ValueType('a pair like ["A", "B"]', lambda value: list_of(TEXT).accepts(value) and len(value) == 2)
)
ARC_TABLE = ValueType(
    'a path, or a list of pairs like ["A", "B"]', lambda value: TEXT.accepts(value) or ARCS.accepts(value)
)

READING = {
    "columns": NAMES,
    "drop": NAMES,
    "no_header": FLAG,
    "sheet": exactly("a name in quotes, or a number", str, int),
    "missing": TEXT,
    "na": one_or_more(exactly("a text in quotes, or a number", str, int, float)),
    "discretize": COUNT,
    "binning": TEXT,
    "bins": exactly('a table like { age = [18, 65], pay = 4 }, or texts like "pay=4"', dict, list, str),
    "merge_case": FLAG,
    "accept_many_levels": FLAG,
    "weights": TEXT,
    "intervention": TEXT,
}
MODEL = {
    "score": one_or_more(TEXT),
    "ess": one_or_more(
        ValueType("a positive number or {from, to, count}", lambda v: POSITIVE.accepts(v) or TABLE.accepts(v))
    ),
    "alpha_mu": POSITIVE,
    "alpha_w": POSITIVE,
    "arc_penalty": NUMBER,
    "max_parents": one_or_more(
        ValueType('a whole number or "none"', lambda value: WHOLE.accepts(value) or value == "none")
    ),
    "require": ARCS,
    "forbid": ARCS,
    "tiers": list_of(NAMES),
    "constraints": TEXT,
    "blacklist": ARC_TABLE,
    "whitelist": ARC_TABLE,
}
# The keys that only one command has.
COMMANDS: dict[str, dict[str, ValueType]] = {
    "learn": {},
    "posterior": {"prior": TEXT, "tolerance": POSITIVE},
    "top": {"k": COUNT},
    "bootstrap": {"samples": COUNT, "seed": WHOLE, "threshold": NUMBER},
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
    "time_limit": exactly('seconds, or a text like "10m"', int, float, str),
}
SECTIONS = {
    "data": {"path": one_or_more(exactly("a path in quotes, or a table", str, dict)), **READING},
    "resources": RESOURCES,
    "learn": {
        "command": TEXT,
        **{key: kind for own in COMMANDS.values() for key, kind in own.items()},
        **MODEL,
        **READING,
        **RESOURCES,
    },
    "compare": {"network": TEXT, "as_graphs": FLAG},
    "output": {"dir": TEXT, "formats": list_of(TEXT), "keep_tables": FLAG, "figures": FLAG},
}
DATA_ENTRY = {
    "path": TEXT,
    "network": TEXT,
    "parity": COUNT,
    "rows": one_or_more(COUNT),
    "seed": one_or_more(WHOLE),
    "name": TEXT,
}
LOG_RANGE = {"from": POSITIVE, "to": POSITIVE, "count": COUNT}


def check_table(where: str, table: Mapping[str, Any], kinds: Mapping[str, ValueType]) -> None:
    prefix = f"{where}." if where else ""
    for key, value in table.items():
        if key not in kinds:
            homes = [section for section, keys in SECTIONS.items() if key in keys]
            advice = f"it belongs under [{homes[0]}]" if homes else suggest(key, kinds)
            raise InputError(f"unknown key {prefix}{key}: {advice}")
        if not kinds[key].accepts(value):
            raise InputError(f"{prefix}{key} must be {kinds[key].description}, not {value!r}")
