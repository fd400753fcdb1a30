"""A network's structure as text: JSON, an arc list, a matrix, DOT, GraphML and bnlearn's model string."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from xml.etree import ElementTree

from bene_ooc.model.naming import model_string_name, printable, renamed_for, renamed_for_csv
from bene_ooc.results.result import Result
from bene_ooc.writers import report


def to_json(result: Result) -> str:
    return json_text(result.to_dict(True))


def json_text(document: Mapping[str, object]) -> str:
    return "".join(json_parts(document))


def json_parts(document: Mapping[str, object]) -> Iterator[str]:
    """A line per key, and per variable within it. An iterator is written as a list."""
    for place, (key, value) in enumerate(document.items()):
        yield f"{',' if place else '{'}\n  {_dump(key)}: "
        if isinstance(value, dict) and value:
            yield from _lines("{}", (f"{_dump(k)}: {_dump(v)}" for k, v in value.items()))
        elif isinstance(value, Iterator) or (
            isinstance(value, list) and value and isinstance(value[0], dict)
        ):
            yield from _lines("[]", map(_dump, value))
        else:
            yield _dump(value)
    yield "\n}\n"


def _lines(brackets: str, items: Iterable[str]) -> Iterator[str]:
    yield brackets[0]
    for place, item in enumerate(items):
        yield f"{',' * (place > 0)}\n    {item}"
    yield f"\n  {brackets[1]}"


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def to_arc_list(result: Result) -> str:
    """A variable without arcs has a row with an empty `to`."""
    names, connected = renamed_for_csv(result.parents), {name for arc in result.arcs for name in arc}
    arcs = [
        [names[a], names[b], str((a, b) in result.reversible).lower(), result.losses[a, b]]
        for a, b in result.arcs
    ]
    alone = [[names[name], "", "", ""] for name in result.parents if name not in connected]
    return csv_text([["from", "to", "reversible", "score_loss"], *arcs, *alone])


def to_adjacency_matrix(result: Result) -> str:
    """A row per parent, and a column per child."""
    names = renamed_for_csv(result.parents)
    rows = [[cell, *(int(name in own) for own in result.parents.values())] for name, cell in names.items()]
    return csv_text([["", *names.values()], *rows])


def to_dot(result: Result) -> str:
    def quoted(name: str) -> str:
        return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

    lines = ["digraph network {", "  node [shape=box, style=rounded];"]
    if caveats := report.caveats(result):
        lines.append("  label=" + quoted("\n".join(caveats)) + ";")
    for name in result.parents:
        # Graphviz reads `&lt;` in a label as one character, and takes a name like `%1` for one of its own.
        label = "\n".join(map(printable, name.split("\n"))).replace("&", "&amp;")
        lines.append(
            f"  {quoted(name)}" + f" [label={quoted(label)}]" * (label != name or name[0] == "%") + ";"
        )
    for arc in result.arcs:
        loss = result.losses[arc]
        looks = ["style=dashed"] * (arc in result.reversible) + [f'score_loss="{loss}"'] * (loss is not None)
        lines.append(f"  {quoted(arc[0])} -> {quoted(arc[1])} [{', '.join(looks)}];")
    return "\n".join([*lines, "}\n"])


def to_graphml(result: Result) -> str:
    names = renamed_for("GraphML", result.parents, printable)
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    keys = (
        ("score", "graph", "double"),
        ("arc_penalty", "graph", "double"),
        ("optimal", "graph", "boolean"),
        ("upper_bound", "graph", "double"),
        ("optimal_up_to_parents", "graph", "int"),
        ("label", "node", "string"),
        ("reversible", "edge", "boolean"),
        ("score_loss", "edge", "double"),
    )
    for key, owner, kind in keys:
        ElementTree.SubElement(root, "key", {"id": key, "for": owner, "attr.name": key, "attr.type": kind})

    def add(
        parent: ElementTree.Element, tag: str, attributes: dict[str, str], **data: object
    ) -> ElementTree.Element:
        element = ElementTree.SubElement(parent, tag, attributes)
        for key, value in data.items():
            if value is not None:
                ElementTree.SubElement(element, "data", key=key).text = (
                    value if isinstance(value, str) else json.dumps(value)
                )
        return element

    facts = {key: getattr(result, key) for key, owner, _ in keys if owner == "graph"}
    graph = add(root, "graph", {"edgedefault": "directed"}, **facts)
    for name in names.values():
        add(graph, "node", {"id": name}, label=name)
    for a, b in result.arcs:
        add(
            graph,
            "edge",
            {"source": names[a], "target": names[b]},
            reversible=(a, b) in result.reversible,
            score_loss=result.losses[a, b],
        )
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def to_model_string(result: Result) -> str:
    names = renamed_for("bnlearn's model string", result.parents, model_string_name)
    given = {v: "|" + ":".join(names[u] for u in own) if own else "" for v, own in result.parents.items()}
    return "".join(f"[{names[v]}{given[v]}]" for v in result.ordering) + "\n"
