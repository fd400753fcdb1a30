"""A network's structure, from the text formats that hold one."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bene_ooc.model.errors import InputError
from bene_ooc.model.naming import from_spreadsheet_text
from bene_ooc.readers import delimited, grid, text
from bene_ooc.readers.table import tidy

_ACCEPTED = "give JSON with `parents`, a CSV file of `from,to` rows, GraphML, or a model string like [A][B|A]"


def read_parents(path: Path) -> dict[str, list[str]]:
    content, suffix = text.read_text(path).strip(), path.suffix.lower()
    if suffix == ".json" or content.startswith("{"):
        document = json_document(path, content)
        parents = document.get("parents", document)
        if isinstance(parents, dict) and all(isinstance(own, list) for own in parents.values()):
            return {name: [str(parent) for parent in own] for name, own in parents.items()}
    elif suffix in (".csv", ".tsv"):
        return _from_arc_list(path)
    elif suffix == ".graphml":
        return _from_graphml(path, content)
    elif re.fullmatch(r"(\[[^\[\]]+\]\s*)+", content):
        families = (family.partition("|") for family in re.findall(r"\[([^\[\]]+)\]", content))
        return _from_arcs([(parent, child) for child, _, given in families for parent in given.split(":")])
    raise InputError(f"cannot read a network from {path}: {_ACCEPTED}")


def json_document(path: Path, content: str) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not JSON ({error.msg}); correct it, or save it again"
        ) from error
    return document if isinstance(document, dict) else {"parents": None}


def _from_arc_list(path: Path) -> dict[str, list[str]]:
    with text.open_lines(path) as lines:
        rows = [
            [from_spreadsheet_text(tidy(cell)) for cell in row]
            for _, row, _ in grid.filled(delimited.rows_of(path, lines))
        ]
    for start, header in enumerate([cell.lower() for cell in row] for row in rows):
        for ends in (("from", "to"), ("source", "target"), ("parent", "child")):
            if set(ends) <= set(header):
                first, second = map(header.index, ends)
                padded = [row + [""] * len(header) for row in rows[start + 1 :]]
                return _from_arcs([(row[first], row[second]) for row in padded])
    raise InputError(f"{path} has no columns `from` and `to`: {_ACCEPTED}")


def _from_graphml(path: Path, content: str) -> dict[str, list[str]]:
    try:
        edges = ElementTree.fromstring(content).findall(".//{*}edge")
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not GraphML ({error}): save it again") from error
    return _from_arcs([(edge.get("source", ""), edge.get("target", "")) for edge in edges])


def _from_arcs(arcs: list[tuple[str, str]]) -> dict[str, list[str]]:
    return {name: [a for a, b in arcs if a and b == name] for arc in arcs for name in arc if name}
