"""A scene as PNG, through matplotlib."""

import io
from typing import Any

from bene_ooc.model import naming
from bene_ooc.writers.scene import Rectangle, Scene, Shape, Stroke, Text

_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
_MOST_PIXELS = 8000  # along one side


def paint(scene: Scene, families: list[str]) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(scene.width / 72, scene.height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()
    for shape in scene.shapes:
        for artist in _artists(shape, families):
            axes.add_artist(artist).set_zorder(1)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=min(120, 72 * _MOST_PIXELS / max(scene.width, scene.height)))
    return content.getvalue()


def _artists(shape: Shape, families: list[str]) -> list[Any]:
    from matplotlib import patches, text
    from matplotlib.path import Path

    match shape:
        case Stroke(points, look):
            curve = Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1))
            dashes = (0, (6 / look.width, 3 / look.width)) if look.dashed else "-"
            line = patches.PathPatch(curve, fill=False, color=look.colour, lw=look.width, ls=dashes)
            return [line, patches.Polygon(shape.head, color=look.colour, lw=0)] if look.headed else [line]
        case Rectangle(corner, width, height, fill, _, outline, rounding):
            style = f"round,pad=0,rounding_size={rounding}" if rounding else "square,pad=0"
            return [patches.FancyBboxPatch(corner, width, height, style, fc=fill, ec=outline)]
        case Text((x, y), words, colour, size, anchor, angle):
            label = text.Text(x, y, words, color=colour, size=size, family=families, parse_math=False)
            label.set(horizontalalignment=_ALIGNMENT[anchor], rotation=angle, rotation_mode="anchor")
            return [label]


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
