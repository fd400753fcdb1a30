"""Lists of names and of arcs, as options give them."""

import csv
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from bene_ooc.model.constraints import Arc
from bene_ooc.model.errors import InputError
from bene_ooc.readers.structures.tabular import end_columns
from bene_ooc.readers.table import tidy


def name_list(names: object, option: str) -> list[str]:
    """A list of names, or a text like `a,b,"c, d"`."""
    if isinstance(names, str):
        names = next(csv.reader([names.replace("\n", " ").replace("\r", " ")], skipinitialspace=True))
    if not isinstance(names, Iterable):
        raise InputError(f"{option} takes a list of names, not {names!r}")
    return [tidy(str(name)) for name in names]


def words_of(where: str, line: str) -> list[str]:
    """Quotes hold a name with spaces, and # starts a comment."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace, lexer.whitespace_split, lexer.escape = " \t,\xa0", True, ""
    try:
        return [tidy(word) for word in lexer]
    except ValueError:
        raise InputError(f"{where}: a quote is never closed; close it") from None


def arc_list(given: Any, key: str) -> list[Arc]:
    """Pairs of names, from a list, an array, or a frame or dict that has `from` and `to`, or two columns."""
    header = list(given if isinstance(given, Mapping) else getattr(given, "columns", ()))
    if columns := end_columns(header):
        given = zip(*(given[header[column]] for column in columns), strict=False)
    if not isinstance(given, Iterable | None):
        raise InputError(f"{key} takes a list of (parent, child) pairs, not {given!r}")
    arcs = []
    for arc in () if given is None else given.to_numpy() if hasattr(given, "to_numpy") else given:
        if isinstance(arc, str) or len(ends := name_list(arc, key)) != 2:
            raise InputError(
                f'{key} takes a list of (parent, child) pairs, like [("A", "B")]; {arc!r} is none'
            )
        arcs.append((ends[0], ends[1]))
    return arcs
