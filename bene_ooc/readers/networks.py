"""A network's structure, from a file in any format that holds one, or from Python's objects."""

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from bene_ooc.model.errors import InputError
from bene_ooc.model.structure import Structure
from bene_ooc.readers import text
from bene_ooc.readers.lists import arc_list, name_list
from bene_ooc.readers.structures.bif import read_bif
from bene_ooc.readers.structures.dot import read_dot
from bene_ooc.readers.structures.markup import read_markup
from bene_ooc.readers.structures.tabular import read_table
from bene_ooc.readers.structures.tetrad import read_tetrad
from bene_ooc.readers.table import tidy

_ACCEPTED = (
    "give JSON with `parents`, BIF, DOT, GraphML, a table with the columns `from` and `to`, "
    "an adjacency matrix with names, Tetrad's graph text, or a model string like [A][B|A]"
)
_DEEPEST_JSON = 32
_FENCE = re.compile(r"\A```\w*$|^```(?=\s*\Z)", re.MULTILINE)  # around text that was copied from Markdown
_COMMENTS = r"(?:\s|(?://|#)[^\n]*\n|/\*(?s:.*?)\*/)*+"


def structure_of(network: Any) -> Structure:
    """From a path, a {child: parents} dict, a graph with `edges`, or a list of arcs."""
    if isinstance(network, str | os.PathLike):
        found = _read(Path(network).expanduser())
        return found.renamed({name: tidy(name) for name in found.names})
    if isinstance(network, Mapping):
        return Structure.of({tidy(str(v)): name_list(own, "the network") for v, own in network.items()})
    arcs = getattr(network, "edges", network)
    if not isinstance(arcs, Iterable):
        raise InputError(f"cannot read a network from {network!r}: give a Network, a dict, arcs or a path")
    if not getattr(network, "is_directed", lambda: True)():
        raise InputError("an undirected graph is no Bayesian network: give a directed one")
    arcs = arcs() if callable(arcs) else arcs
    return Structure(name_list(getattr(network, "nodes", ()), "the network"), arc_list(arcs, "network"))


def json_document(path: Path, content: str) -> dict[str, Any]:
    too_deep = InputError(f"{path} is JSON that is nested too deeply to be a network: check the file")
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not JSON ({error.msg}); correct it, or save it again"
        ) from error
    except ValueError as error:
        raise InputError(f"{path} holds a number too long to be read: check the file") from error
    except RecursionError:
        raise too_deep from None
    level = [document]
    for _ in range(_DEEPEST_JSON):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [part for each in inner if not isinstance(each, str | int | float | None) for part in each]
    if level:
        raise too_deep
    return document if isinstance(document, dict) else {"parents": None}


def _from_json(path: Path, content: str) -> Structure | None:
    document = json_document(path, content)
    match document.get("networks"):
        case [{"parents": dict()} as best, *_]:  # as `top` saves them
            document |= best
    saved = isinstance(document.get("parents"), dict)
    parents = document["parents"] if saved else document
    if not all(
        isinstance(own, list) and all(isinstance(v, str | int) for v in own) for own in parents.values()
    ):
        return None
    structure = Structure.of({name: map(str, own) for name, own in parents.items()})
    if saved and (cuts := document.get("bin_edges")):
        if not isinstance(cuts, dict) or not all(map(_are_edges, cuts.values())):
            raise InputError(
                f"{path}: `bin_edges` must give each column its edges as numbers in ascending order; "
                "correct them, or remove the key"
            )
        structure.cuts = cuts
    return structure


def _are_edges(edges: Any) -> bool:
    numbers = isinstance(edges, list) and all(type(x) in (int, float) and abs(x) <= 1e300 for x in edges)
    return numbers and len(edges) > 1 and edges == sorted(edges)


def _from_model_string(path: Path, content: str) -> Structure | None:
    if not re.fullmatch(r'\s*(?:\[1\] (?="))?"?(\[[^\[\]]+\]\s*)+"?\s*', content):  # also as R prints it
        return None
    families = [each.partition("|") for each in re.findall(r'\[([^\[\]]+)\](?! ")', content)]
    arcs = [(parent, child) for child, _, given in families for parent in given.split(":") if parent]
    return Structure([child for child, _, _ in families], arcs)


_Reader = Callable[[Path, str], Structure | None]
# Each format's reader, how its text begins, and its suffixes.
_FORMATS: list[tuple[_Reader, str, tuple[str, ...]]] = [
    (_from_json, r'\s*\{\s*["}]', (".json",)),
    (read_markup, r"\s*<(\?xml|graphml|BIF)", (".graphml",)),
    (read_dot, _COMMENTS + r'(?i:(strict\s+)?(di)?graph)\b\s*("[^"]*"|\w*)\s*\{', (".dot", ".gv")),
    (read_bif, _COMMENTS + r"(network|variable)\b[^{,;\n]*\s*\{", (".bif",)),
    (read_tetrad, r"(?is:(.*\n)?\s*Graph Nodes:)", ()),
    (_from_model_string, r'\s*(\[1\] )?"?\[[^\[\]]+\]', ()),
]


def _read(path: Path) -> Structure:
    """The text says what it is. If it does not, the suffix picks the reader, whose message helps most."""
    content, suffix = _FENCE.sub("", text.read_text(path)), path.suffix.lower()
    if not content.strip():
        raise InputError(f"{path} is empty: save the network again")
    readers = [reader for reader, start, _ in _FORMATS if re.match(start, content)]
    readers += [reader for reader, _, suffixes in _FORMATS if suffix in suffixes]
    if found := (readers[0](path, content) if readers else None) or read_table(path, content):
        return found
    raise InputError(f"cannot read a network from {path}: {_ACCEPTED}")
