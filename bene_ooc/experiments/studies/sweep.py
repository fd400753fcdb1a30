"""Every combination of the data sets and settings."""

from collections.abc import Iterable, Sequence
from typing import Any

from bene_ooc.experiments.lab import Done, Lab
from bene_ooc.experiments.report import Report, log_axis

KEYS: dict[str, Any] = {}
_MOST_BARS = 60


def conduct(lab: Lab, report: Report) -> None:
    rows = summaries(lab.sweep())
    table(report, rows)
    shown = rows[:_MOST_BARS]

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        bars(left, shown, "arcs", "arcs in the optimal network")
        bars(right, shown, "seconds", "seconds")
        left.invert_yaxis()

    if rows:
        report.figure("runs", "Arcs and time of each run", draw, (9, 1.2 + 0.28 * len(shown)))


def summaries(done: Iterable[Done]) -> list[dict[str, Any]]:
    """Rows with a readable setting, and without the data, which would fill the memory."""
    return [{**each.row, "setting": each.run.setting} for each in done]


def table(report: Report, rows: Sequence[dict[str, Any]]) -> None:
    report.table(
        ["Data", "Variables", "Rows", "Setting", "Score", "Arcs", "Largest in-degree", "Seconds"],
        (
            [
                r["data"],
                r["variables"],
                r["rows"],
                r["setting"],
                f"{r['score']:.4f}",
                r["arcs"],
                r["in_degree"],
                r["seconds"],
            ]
            for r in rows
        ),
    )


def bars(axes: Any, rows: Sequence[dict[str, Any]], column: str, label: str) -> None:
    """A mark per run. Times get dots on a log scale, where a bar's length would mean nothing."""
    places, values = range(len(rows)), [row[column] for row in rows]
    if column == "seconds":
        axes.plot(values, places, "o")
        log_axis(axes, "x")
        axes.grid(alpha=0.3)
    else:
        axes.bar_label(axes.barh(places, values), padding=3)
    axes.set_yticks(places, [f"{row['data']}, {row['setting']}" for row in rows])
    axes.set_xlabel(label)
