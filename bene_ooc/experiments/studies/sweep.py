"""Every combination of the data sets and options."""

from collections.abc import Iterable, Sequence
from typing import Any

from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.records import Outcome
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.writers import comparison

KEYS: dict[str, Any] = {}
_MOST_BARS, _MOST_PICTURES = 60, 12
_ARCS = {
    "learn": "arcs in the network",
    "posterior": "arcs that are more likely than not",
    "top": "arcs in the best network",
    "bootstrap": "arcs in the averaged network",
}
# The headings of columns that only some experiments have.
_OPTIONAL = {
    "optimal": "Proved optimal",
    "shd": "Structural Hamming distance",
    "missing": "Missing",
    "extra": "Extra",
    "misoriented": "Misoriented",
}


def conduct(experiment: Experiment, report: Report) -> None:
    rows, compared = [], []
    for outcome in experiment.sweep():
        rows += summaries([outcome])
        if outcome.differences:
            compared.append((str(outcome.run), outcome.differences))
    arcs = _ARCS[experiment.config.command]
    if experiment.config.command != "learn":
        report.paragraph(f"The counts are of the {arcs}. The whole answers are in `networks/`.")
    table(report, rows)
    shown = rows[:_MOST_BARS]

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        bars(left, shown, "arcs", arcs)
        bars(right, shown, "seconds", "seconds")
        left.invert_yaxis()

    if rows:
        report.figure("runs", "Arcs and time of each run", draw, (9, 1.2 + 0.28 * len(shown)))
    for number, (title, differences) in enumerate(compared[:_MOST_PICTURES], 1):
        report.heading(title)
        picture = comparison.WRITERS[".svg"](differences)
        report.picture(f"comparison_{number}.svg", "The learned network first, the given one second", picture)


def summaries(outcomes: Iterable[Outcome]) -> list[dict[str, Any]]:
    """Rows with their options in words, and without the data, which would fill the memory."""
    return [{**each.row, "variant": each.run.variant} for each in outcomes]


def table(report: Report, rows: Sequence[dict[str, Any]]) -> None:
    more = {key: title for key, title in _OPTIONAL.items() if any(key in row for row in rows)}
    report.table(
        [
            "Data",
            "Variables",
            "Rows",
            "Options",
            "Score",
            "Arcs",
            "Largest in-degree",
            "Seconds",
            *more.values(),
        ],
        (
            [
                r["data"],
                r["variables"],
                r["rows"],
                r["variant"],
                None if r["score"] is None else f"{r['score']:.4f}",
                r["arcs"],
                r["in_degree"],
                r["seconds"],
                *map(r.get, more),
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
    axes.set_yticks(places, [f"{row['data']}, {row['variant']}" for row in rows])
    axes.set_xlabel(label)
