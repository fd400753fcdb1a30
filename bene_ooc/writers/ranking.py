"""The best equivalence classes, as text, tables and pictures."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from typing import Any

from bene_ooc.model.naming import printable, renamed_for_csv
from bene_ooc.results.comparison import Differences, Edge
from bene_ooc.results.ranking import Ranks
from bene_ooc.writers import graphs, pictures, report
from bene_ooc.writers.files import Content
from bene_ooc.writers.scene import INK, Scene

_MOST_LISTED, _MOST_DRAWN, _MOST_CHANGES = 25, 12, 5
COLUMNS = ["rank", "score", "distance", "arcs", "shd", "differences"]


def _changes(found: Differences, names: Mapping[str, str]) -> list[str]:
    def text(edge: Edge) -> str:
        return str(Edge(names[edge.tail], names[edge.head], edge.directed))

    kinds = ("adds", found.extra), ("drops", found.missing), ("has", [ours for ours, _ in found.misoriented])
    return [f"{verb} {text(edge)}" for verb, edges in kinds for edge in edges]


def _briefly(found: Differences, names: Mapping[str, str]) -> str:
    changes = _changes(found, names)
    more = [f"{len(changes) - _MOST_CHANGES + 1} more"] * (len(changes) > _MOST_CHANGES)
    return "; ".join(changes[: _MOST_CHANGES - len(more)] + more)


def _headline(ranks: Ranks) -> str:
    count = len(ranks.results)
    kind = ("graph", "graphs") if ranks.of_graphs else ("equivalence class", "equivalence classes")
    return f"The {count:,} best {kind[1]}" if count > 1 else f"The best {kind[0]}"


def describe(ranks: Ranks) -> str:
    best, names = ranks.results[0], {name: printable(name) for name in ranks.results[0].parents}
    lines = [
        report.describe(best),
        "",
        _headline(ranks),
        f"Rank  {'Score':>13}  {'Distance':>9}  Against the best",
    ]
    for rank, (result, distance, found) in enumerate(islice(ranks.listed(), _MOST_LISTED), 1):
        lines.append(f"{rank:4}  {result.score:13.4f}  {distance:9.4f}  {_briefly(found, names)}".rstrip())
    if len(ranks.results) > _MOST_LISTED:
        lines.append(
            f"... and so on to a distance of {ranks.distances[-1]:.4f}; --out FILE.csv or --json has all."
        )
    return "\n".join(lines + report.footer((), ranks.run))


def rows(ranks: Ranks, names: Mapping[str, str]) -> list[list[Any]]:
    return [
        [rank, result.score, distance, len(result.arcs), found.shd, "; ".join(_changes(found, names))]
        for rank, (result, distance, found) in enumerate(ranks.listed(), 1)
    ]


def _scene(ranks: Ranks, shown: pictures.Shown) -> Scene:
    """The best network, and under it how the next ones differ."""
    scene = pictures.network_scene(ranks.results[0], shown)
    scene.note(f"{_headline(ranks)}, by their distance from this one:", INK)
    for rank, (_, distance, found) in enumerate(islice(ranks.listed(), 1, _MOST_DRAWN), 2):
        scene.note(f"{rank}. {distance:.2f} lower: {_briefly(found, shown)}")
    if len(ranks.results) > _MOST_DRAWN:
        scene.note(f"... and so on to {ranks.distances[-1]:.2f} lower.")
    return scene


def to_svg(ranks: Ranks) -> str:
    return pictures.as_svg(ranks.results[0].parents, partial(_scene, ranks))


WRITERS: dict[str, Callable[[Ranks], Content]] = {
    ".json": lambda ranks: graphs.json_parts(ranks.document()),
    ".csv": lambda ranks: graphs.csv_text([COLUMNS, *rows(ranks, renamed_for_csv(ranks.results[0].parents))]),
    ".svg": to_svg,
    ".png": lambda ranks: pictures.as_png(ranks.results[0].parents, partial(_scene, ranks)),
}
