"""Constraints from the options and the files that state them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bene_ooc.model.constraints import Constraints
from bene_ooc.model.errors import InputError
from bene_ooc.model.units import whole_number
from bene_ooc.readers.knowledge import Knowledge, read_constraints
from bene_ooc.readers.lists import arc_list, name_list
from bene_ooc.readers.parsing import data_options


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
