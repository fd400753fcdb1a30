"""SVG, written directly, and PNG through matplotlib. Both paint the same shapes."""

import io
import math
from dataclasses import dataclass
from html import escape
from typing import Any

from bene_ooc.model import naming
from bene_ooc.model.errors import import_extra
from bene_ooc.results.result import Result
from bene_ooc.writers import layout
from bene_ooc.writers.layout import ARROW_LENGTH, BOX_HEIGHT, FONT_SIZE, MARGIN, Point

_INK, _REVERSIBLE, _BOX, _NOTE = "#26323f", "#c2570c", "#eaf1fa", "#55606c"
_NOTE_SIZE, _NOTE_LINE = 12, 18
_MIN_WIDTH = 400


@dataclass
class _Stroke:
    points: list[Point]
    colour: str
    width: float
    dashed: bool
    title: str

    @property
    def head(self) -> list[Point]:
        (x, y), half = self.points[-1], 3 + self.width / 2
        return [(x - half, y), (x + half, y), (x, y + ARROW_LENGTH)]


@dataclass
class _Scene:
    width: float
    height: float
    boxes: dict[str, Point]
    strokes: list[_Stroke]
    notes: list[tuple[Point, str, str]]  # place, colour, text


def _scene(result: Result, shown: dict[str, str]) -> _Scene:
    drawing = layout.draw({shown[v]: [shown[u] for u in own] for v, own in result.parents.items()})
    strongest = math.log1p(max([1.0, *(loss or 0 for loss in result.losses.values())]))
    strokes = []
    for a, b in result.arcs:
        loss, reversible = result.losses[a, b], (a, b) in result.reversible
        width = 0.7 + 1.9 * math.log1p(max(loss or 0, 0)) / strongest
        title = f"{shown[a]} -> {shown[b]}" + ("" if loss is None else f": removing it loses {loss:.2f}")
        strokes.append(
            _Stroke(
                drawing.routes[shown[a], shown[b]],
                _REVERSIBLE if reversible else _INK,
                width,
                reversible,
                title,
            )
        )
    lines = [(_INK, f"{result.criterion or 'Given scores'}: {result.score:.4f}")]
    lines += [(_NOTE, "A thicker arc loses more score when it is removed.")] * bool(strokes)
    lines += [(_REVERSIBLE, "Dashed: the data cannot tell which way the arc points.")] * bool(
        result.reversible
    )
    notes = [((float(MARGIN), drawing.height + 6 + i * _NOTE_LINE), *line) for i, line in enumerate(lines)]
    return _Scene(max(drawing.width, _MIN_WIDTH), notes[-1][0][1] + MARGIN, drawing.centres, strokes, notes)


def to_svg(result: Result) -> str:
    scene = _scene(result, naming.renamed_for("SVG", result.parents, naming.printable))

    def path(points: list[Point]) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)

    wide, high = round(scene.width), round(scene.height)
    size = f'width="{wide}" height="{high}" viewBox="0 0 {wide} {high}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="Helvetica, Arial, sans-serif">',
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for stroke in scene.strokes:
        dashes = ' stroke-dasharray="6 3"' * stroke.dashed
        parts.append(
            f"<g><title>{escape(stroke.title)}</title>"
            f'<path d="M{path(stroke.points[:1])} C{path(stroke.points[1:])}" '
            f'fill="none" stroke="{stroke.colour}" stroke-width="{stroke.width:.1f}"{dashes}/>'
            f'<polygon points="{path(stroke.head)}" fill="{stroke.colour}"/></g>'
        )
    for name, (x, y) in scene.boxes.items():
        width = layout.box_width(name)
        parts.append(
            f'<rect x="{x - width / 2:.1f}" y="{y - BOX_HEIGHT / 2:.1f}" '
            f'width="{width:.1f}" height="{BOX_HEIGHT}" '
            f'rx="6" fill="{_BOX}" stroke="{_INK}"/>'
            f'<text x="{x:.1f}" y="{y + 5:.1f}" font-size="{FONT_SIZE}" '
            f'text-anchor="middle" fill="{_INK}">{escape(name)}</text>'
        )
    for (x, y), colour, text in scene.notes:
        parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" font-size="{_NOTE_SIZE}" fill="{colour}">{escape(text)}</text>'
        )
    return "\n".join([*parts, "</svg>\n"])


def to_png(result: Result) -> bytes:
    figure_module = import_extra("matplotlib.figure", "plot", "a PNG picture")
    from matplotlib import patches
    from matplotlib.path import Path

    shown, families = drawable_names(list(result.parents))
    scene = _scene(result, shown)
    figure = figure_module.Figure(figsize=(scene.width / 72, scene.height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()
    for stroke in scene.strokes:
        curve = Path(stroke.points, [Path.MOVETO] + [Path.CURVE4] * (len(stroke.points) - 1))
        dashes = (0, (6 / stroke.width, 3 / stroke.width)) if stroke.dashed else "-"
        axes.add_patch(patches.PathPatch(curve, fill=False, color=stroke.colour, lw=stroke.width, ls=dashes))
        axes.add_patch(patches.Polygon(stroke.head, color=stroke.colour, lw=0))
    for name, (x, y) in scene.boxes.items():
        width = layout.box_width(name)
        corner, rounded = (x - width / 2, y - BOX_HEIGHT / 2), "round,pad=0,rounding_size=6"
        axes.add_patch(patches.FancyBboxPatch(corner, width, BOX_HEIGHT, rounded, fc=_BOX, ec=_INK))
        axes.text(x, y + 5, name, size=FONT_SIZE, ha="center", color=_INK, parse_math=False, family=families)
    for (x, y), colour, text in scene.notes:
        axes.text(x, y, text, size=_NOTE_SIZE, color=colour)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=min(120, 72 * 8000 / max(scene.width, scene.height)))
    return content.getvalue()


def drawable_names(names: list[str]) -> tuple[dict[str, str], list[str]]:
    """How matplotlib can show each name, and the font families that it takes."""
    from matplotlib import font_manager

    def glyphs(path: Any) -> set[str]:
        return set(map(chr, font_manager.get_font(path).get_charmap()))

    families = ["DejaVu Sans"]
    lacking = set("".join(map(naming.printable, names))) - glyphs(font_manager.findfont(families[0]))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        usable = (
            font.style == "normal" and font.weight in (400, 500, "normal") and "Last Resort" not in font.name
        )
        if lacking and usable and (found := lacking & glyphs(font.fname)):
            families.append(font.name)
            lacking -= found

    def spelled(name: str) -> str:
        return "".join(f"\\u{ord(c):04x}" if c in lacking else c for c in naming.printable(name))

    return naming.renamed_for("a PNG with the installed fonts (SVG can)", names, spelled), families
