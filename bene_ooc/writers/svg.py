"""A scene as SVG, written directly."""

from html import escape

from bene_ooc.writers.scene import Point, Rectangle, Scene, Shape, Stroke, Text


def paint(scene: Scene) -> str:
    wide, high = round(scene.width), round(scene.height)
    size = f'width="{wide}" height="{high}" viewBox="0 0 {wide} {high}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="Helvetica, Arial, sans-serif">',
        '<rect width="100%" height="100%" fill="white"/>',
        *map(_element, scene.shapes),
    ]
    return "\n".join([*parts, "</svg>\n"])


def _element(shape: Shape) -> str:
    match shape:
        case Stroke(points, look):
            dashes = ' stroke-dasharray="6 3"' * look.dashed
            curve = (
                f'<path d="M{_path(points[:1])} C{_path(points[1:])}" '
                f'fill="none" stroke="{look.colour}" stroke-width="{look.width:.1f}"{dashes}/>'
            )
            head = f'<polygon points="{_path(shape.head)}" fill="{look.colour}"/>' if look.headed else ""
            return _titled(look.title, curve + head)
        case Rectangle((x, y), width, height, fill, title, outline, rounding):
            place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
            return _titled(title, f'<rect {place} rx="{rounding:g}" fill="{fill}" stroke="{outline}"/>')
        case Text((x, y), text, colour, size, anchor, angle):
            turn = f' transform="rotate({-angle:g} {x:.1f} {y:.1f})"' * bool(angle)
            return (
                f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size:g}" text-anchor="{anchor}" '
                f'fill="{colour}"{turn}>{escape(text)}</text>'
            )


def _titled(title: str, content: str) -> str:
    return f"<g><title>{escape(title)}</title>{content}</g>" if title else content


def _path(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
