"""Constraints from the options and the files that state them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bene_ooc.model.constraints import Arc, Constraints, Knowledge
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.units import whole_number
from bene_ooc.readers import text
from bene_ooc.readers.knowledge import read_constraints
from bene_ooc.readers.lists import arc_list, name_list
from bene_ooc.readers.parsing import data_options
from bene_ooc.readers.structures.tabular import listed_arcs, read_rows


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
    require = known.require + arc_list(options.get("require"), "require")
    forbid = known.forbid + arc_list(options.get("forbid"), "forbid")
    require += _whitelist(options.get("whitelist"), names)
    forbid += _listed(options.get("blacklist"), "blacklist", names)
    return Constraints.build(names, require, forbid, tiers or known.tiers, max_parents(options))


def _whitelist(given: Any, names: Sequence[str]) -> list[Arc]:
    arcs = _listed(given, "whitelist", names)
    for a, b in arcs:
        if a != b and (b, a) in arcs:
            raise InputError(
                f"the whitelist has both {a} -> {b} and {b} -> {a}, and an arc that may point either way "
                "cannot be required: keep one, or learn once with each and take the higher score"
            )
    return arcs


def _listed(given: Any, key: str, names: Sequence[str]) -> list[Arc]:
    """A table of arcs, from a file or from Python."""
    if not isinstance(given, str | os.PathLike):
        return arc_list(given, key)
    path = Path(given).expanduser()
    listed = listed_arcs(path, read_rows(path, text.read_text(path)))
    if listed is None:
        raise InputError(
            f"{path} has no columns `from` and `to`, which a {key} needs: add the line `from,to`"
        )
    if key == "whitelist":  # so that a saved arc list will do, which has rows for variables without arcs
        listed = [(line, a, b) for line, a, b in listed if b]
    for line, *ends in listed:
        for column, name in zip(("from", "to"), ends, strict=True):
            if name not in names:
                raise InputError(
                    f"{path}, line {line}, column {column!r}: {name!r} is not a variable; "
                    f"{suggest(name, names)}"
                )
    return [(a, b) for _, a, b in listed]
