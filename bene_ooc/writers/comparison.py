"""The differences between two networks, as text, tables and pictures."""

from collections.abc import Callable
from functools import partial

from bene_ooc.model.naming import printable, renamed_for_csv
from bene_ooc.results.comparison import Differences, Edge
from bene_ooc.writers import graphs, pictures
from bene_ooc.writers.scene import INK, Look, Scene

# Each kind of pair: its meaning, and the colour, width and dashes of its stroke.
_KINDS = {
    "shared": ("the same in both", "grey", Look("#8a949f", 1.0)),
    "misoriented": ("directed differently", "orange, as in the first", Look("#d97706", 2.2)),
    "extra": ("only in the first", "red", Look("#b91c1c", 2.2)),
    "missing": ("only in the second", "blue, dashed", Look("#1d4ed8", 2.2, dashed=True)),
}
_DIFFERING = ("missing", "extra", "misoriented")


def _pairs(found: Differences, kind: str) -> list[tuple[Edge | None, Edge | None]]:
    """How the first and the second network join each pair of that kind."""
    if kind == "misoriented":
        return list(found.misoriented)
    return [(None if kind == "missing" else e, None if kind == "extra" else e) for e in getattr(found, kind)]


def _headline(found: Differences) -> str:
    kind = "graphs" if found.as_graphs else "equivalence classes"
    return f"Structural Hamming distance {found.shd}, as {kind}"


def describe(found: Differences) -> str:
    lines = [f"{_headline(found)}; {len(found.shared)} joined alike"]
    for kind in _DIFFERING:
        if pairs := _pairs(found, kind):
            lines += ["", f"{kind.capitalize()} ({len(pairs)}), {_KINDS[kind][0]}"]
            lines += [printable(f"  {a}, in the second {b}" if a and b else f"  {a or b}") for a, b in pairs]
    if any(
        edge and not edge.directed for kind in _DIFFERING for pair in _pairs(found, kind) for edge in pair
    ):
        lines += ["", "a -- b is an arc whose direction is left open."]
    return "\n".join(lines)


def to_table(found: Differences) -> str:
    names, rows = renamed_for_csv(found.names), [["a", "b", "difference", "first", "second"]]
    for kind in _DIFFERING:
        for pair in _pairs(found, kind):
            a, b, _ = next(filter(None, pair))
            rows.append([names[a], names[b], kind, *(_direction(edge, a) for edge in pair)])
    return graphs.csv_text(rows)


def _direction(edge: Edge | None, a: str) -> str:
    if edge is None:
        return "absent"
    return "undirected" if not edge.directed else "a to b" if edge.tail == a else "b to a"


def _scene(found: Differences, shown: pictures.Shown) -> Scene:
    looks = {}
    for kind, (meaning, _, look) in _KINDS.items():
        for pair in _pairs(found, kind):
            a, b, directed = next(filter(None, pair))
            title = f"{Edge(shown[a], shown[b], directed)}: {meaning}"
            looks[a, b] = Look(look.colour, look.width, look.dashed, title, directed)
    scene = pictures.graph_scene(shown, dict(sorted(looks.items(), key=lambda item: not item[1].headed)))
    scene.note(_headline(found), INK)
    for kind, (meaning, drawn, look) in _KINDS.items():
        if count := len(_pairs(found, kind)):
            scene.note(f"{count} {kind}: {meaning} ({drawn})", look.colour)
    if not all(look.headed for look in looks.values()):
        scene.note("An arc without a head has its direction left open.")
    return scene


WRITERS: dict[str, Callable[[Differences], str | bytes]] = {
    ".json": lambda found: graphs.json_text(found.to_dict()),
    ".csv": to_table,
    ".svg": lambda found: pictures.as_svg(found.names, partial(_scene, found)),
    ".png": lambda found: pictures.as_png(found.names, partial(_scene, found)),
}
