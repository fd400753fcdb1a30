"""Pictures of graphs and of networks, as SVG or PNG."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from bene_ooc.model import naming
from bene_ooc.model.constraints import Arc
from bene_ooc.model.errors import import_extra
from bene_ooc.model.graphs import acyclic
from bene_ooc.results.result import Result
from bene_ooc.writers import layout, png, report, svg
from bene_ooc.writers.png import drawable_names
from bene_ooc.writers.scene import ACCENT, ARROW_LENGTH, INK, Look, Point, Scene, Stroke

Shown = Mapping[str, str]  # each variable's name as the picture can show it


def as_svg(names: Iterable[str], compose: Callable[[Shown], Scene]) -> str:
    return svg.paint(compose(naming.renamed_for("SVG", names, naming.printable)))


def as_png(names: Iterable[str], compose: Callable[[Shown], Scene]) -> bytes:
    import_extra("matplotlib", "plot", "a PNG picture")
    shown, families = drawable_names(list(names))
    return png.paint(compose(shown), families)


def to_svg(result: Result) -> str:
    return as_svg(result.parents, partial(network_scene, result))


def to_png(result: Result) -> bytes:
    return as_png(result.parents, partial(network_scene, result))


def graph_scene(shown: Shown, looks: Mapping[Arc, Look]) -> Scene:
    """Any graph with at most one arc per pair. An arc points up if it closes a cycle with earlier ones."""
    parents = acyclic(shown, looks)
    drawing = layout.draw({shown[v]: [shown[u] for u in own] for v, own in parents.items()})
    scene = Scene(drawing.width, drawing.height)
    for (a, b), look in looks.items():
        ends = shown[a], shown[b]
        route = drawing.routes[ends] if a in parents[b] else drawing.routes[ends[1], ends[0]][::-1]
        scene.shapes.append(Stroke(_short_of_box(route) if look.headed else route, look))
    for name, centre in drawing.centres.items():
        scene.box(centre, name)
    return scene


def _short_of_box(route: list[Point]) -> list[Point]:
    """Leave room for the head."""
    step = math.copysign(ARROW_LENGTH, route[-1][1] - route[0][1])
    shares = (0.5, 0.5, 1)
    return route[:-3] + [(x, y - share * step) for (x, y), share in zip(route[-3:], shares, strict=True)]


def network_scene(result: Result, shown: Shown) -> Scene:
    scene = graph_scene(shown, arc_looks(result, shown))
    scene.note(f"{report.criterion(result) or 'Given scores'}: {result.score:.4f}", INK)
    for line in report.caveats(result):
        scene.note(line, "#b42318")
    if result.arcs:
        scene.note("A thicker arc loses more score when it is removed.")
    if result.reversible:
        scene.note("Dashed: the data cannot tell which way the arc points.", ACCENT)
    return scene


def arc_looks(result: Result, shown: Shown) -> dict[Arc, Look]:
    strongest = math.log1p(max([1.0, *(loss or 0 for loss in result.losses.values())]))
    looks = {}
    for a, b in result.arcs:
        loss, reversible = result.losses[a, b], (a, b) in result.reversible
        width = 0.7 + 1.9 * math.log1p(max(loss or 0, 0)) / strongest
        title = f"{shown[a]} -> {shown[b]}" + ("" if loss is None else f": removing it loses {loss:.2f}")
        looks[a, b] = Look(ACCENT if reversible else INK, width, reversible, title)
    return looks
