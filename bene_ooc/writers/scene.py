"""The shapes that every picture is made of. Lengths are in points, and y grows downwards."""

import math
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Literal

INK, FAINT, ACCENT, PAPER = "#26323f", "#55606c", "#c2570c", "#eaf1fa"
FONT_SIZE, BOX_HEIGHT, MARGIN, ARROW_LENGTH = 14, 28, 16, 8
_SMALL_FONT_SIZE, _NOTE_LINE = 12, 18

Point = tuple[float, float]


def text_width(text: str, size: float = _SMALL_FONT_SIZE) -> float:
    """An estimate on the wide side, since the reader's font is not known."""
    return size * sum(
        1.05 if unicodedata.east_asian_width(c) in "WF" or c in "MWmw@%" else 0.72 if c.isupper() else 0.6
        for c in text
    )


def box_width(name: str) -> float:
    return max(text_width(name, FONT_SIZE), FONT_SIZE) + 16


@dataclass(frozen=True)
class Look:
    """How a stroke is drawn. Its title shows when the pointer rests on it."""

    colour: str = INK
    width: float = 1.2
    dashed: bool = False
    title: str = ""
    headed: bool = True


@dataclass(frozen=True)
class Stroke:
    """A curve: a start, then three points for each cubic piece. Its head lies beyond the last point."""

    points: list[Point]
    look: Look

    @property
    def head(self) -> list[Point]:
        x, y = self.points[-1]
        before = next(point for point in reversed(self.points) if point != (x, y))
        dx, dy = ((b - a) / math.dist(before, (x, y)) for a, b in zip(before, (x, y), strict=True))
        half = 3 + self.look.width / 2
        tip = x + ARROW_LENGTH * dx, y + ARROW_LENGTH * dy
        return [(x - half * dy, y + half * dx), (x + half * dy, y - half * dx), tip]


@dataclass(frozen=True)
class Rectangle:
    """A filled rectangle, from its upper left corner."""

    corner: Point
    width: float
    height: float
    fill: str
    title: str = ""
    outline: str = "none"
    rounding: float = 0


@dataclass(frozen=True)
class Text:
    """A line of text, anchored on its baseline and turned anticlockwise about that point, in degrees."""

    at: Point
    text: str
    colour: str = INK
    size: float = _SMALL_FONT_SIZE
    anchor: Literal["start", "middle", "end"] = "start"
    angle: float = 0


Shape = Stroke | Rectangle | Text


@dataclass
class Scene:
    """Shapes, each painted over those before it."""

    width: float = 0
    height: float = 0
    shapes: list[Shape] = field(default_factory=list)

    def box(self, centre: Point, name: str, fill: str = PAPER) -> None:
        """Add a variable."""
        (x, y), width = centre, box_width(name)
        corner = x - width / 2, y - BOX_HEIGHT / 2
        self.shapes.append(Rectangle(corner, width, BOX_HEIGHT, fill, outline=INK, rounding=6))
        self.shapes.append(Text((x, y + 5), name, size=FONT_SIZE, anchor="middle"))

    def note(self, text: str, colour: str = FAINT) -> None:
        """Add a line at the bottom, and grow to hold it."""
        self.height = max(self.height, MARGIN + 4) + _NOTE_LINE
        self.width = max(
            self.width, 0.92 * text_width(text) + 2 * MARGIN
        )  # sentences are narrower than names
        self.shapes.append(Text((MARGIN, self.height - _NOTE_LINE + 6), text, colour))

    def place(self, other: "Scene", x: float, y: float) -> None:
        """Add another scene with its upper left corner here, and grow to hold it."""
        self.width, self.height = max(self.width, x + other.width), max(self.height, y + other.height)
        self.shapes += [_moved(shape, x, y) for shape in other.shapes]


def _moved(shape: Shape, x: float, y: float) -> Shape:
    match shape:
        case Stroke():
            return replace(shape, points=[(a + x, b + y) for a, b in shape.points])
        case Rectangle():
            return replace(shape, corner=(shape.corner[0] + x, shape.corner[1] + y))
        case Text():
            return replace(shape, at=(shape.at[0] + x, shape.at[1] + y))
