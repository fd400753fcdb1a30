"""Tetrad's graph text: a list of nodes, and numbered edges like `1. a --> b`."""

import re
from pathlib import Path

from bene_ooc.model.constraints import Arc
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.structure import Structure

_SECTION = re.compile(r"(Graph [\w ]+|[\w ]+ triples.*):", re.IGNORECASE)
_EDGE = re.compile(r"(?:\d+\.\s+)?(.+?)\s+([-<o]-[->o])\s+(.+)")


def read_tetrad(path: Path, content: str) -> Structure:
    names: list[str] = []
    section, arcs, links = "", list[Arc](), list[Arc]()
    for number, line in enumerate(map(str.strip, content.split("\n")), 1):
        if heading := _SECTION.match(line):
            section, line = heading[1].lower(), line[heading.end() :].strip()
        if line and section == "graph nodes":
            names += [name.strip().strip('"') for name in line.split(";" if ";" in line else ",")]
        elif line and section == "graph edges":
            a, mark, b = _edge(f"{path}, line {number}", line, names)
            (links if mark == "---" else arcs).append((b, a) if mark == "<--" else (a, b))
    return Structure([name for name in names if name], arcs, links)


def _edge(where: str, line: str, names: list[str]) -> tuple[str, str, str]:
    if not (edge := _EDGE.fullmatch(line)):
        raise InputError(f"{where}: {line[:60]!r} is no edge; write it like `1. a --> b`")
    first, mark, rest = (part.replace('"', "") for part in edge.groups())
    if mark not in ("-->", "<--", "---"):
        raise InputError(
            f"{where}: a Bayesian network has no edge {mark}, which allows for hidden causes; "
            "give a DAG or a CPDAG"
        )
    # Properties of the edge may follow its second name.
    second = max(
        (name for name in names if re.match(rf"{re.escape(name)}(\s|$)", rest)), key=len, default=rest
    )
    for name in (first, second):
        if name not in names:
            raise InputError(f"{where}: {name!r} is not among the graph's nodes; {suggest(name, names)}")
    return first, mark, second
