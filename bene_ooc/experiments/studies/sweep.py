"""Every combination of the data sets and options."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.records import Outcome
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.model.units import format_limit
from bene_ooc.writers import comparison

KEYS: dict[str, Any] = {}
_MOST_BARS, _MOST_PICTURES = 60, 12
_ARCS = {
    "learn": "arcs in the network",
    "posterior": "arcs that are more likely than not",
    "top": "arcs in the best network",
    "bootstrap": "arcs in the averaged network",
}
# A column is shown if some run has it.
_HEADINGS = {
    "data": "Data",
    "variables": "Variables",
    "rows": "Rows",
    "variant": "Options",
    "score": "Score",
    "arcs": "Arcs",
    "in_degree": "Largest in-degree",
    "seconds": "Seconds",
    "arc_penalty": "Penalty per arc",
    "prior": "Prior",
    "log_total": "Log total",
    "error_limit": "Error at most",
    "samples": "Resamples",
    "threshold": "Threshold",
    "optimal": "Proved optimal",
    "shd": "Structural Hamming distance",
    "missing": "Missing",
    "extra": "Extra",
    "misoriented": "Misoriented",
}
_FORMATS: dict[str, Callable[[float], str]] = {
    "score": "{:.4f}".format,
    "log_total": "{:.4f}".format,
    "error_limit": format_limit,
    "threshold": "{:.4g}".format,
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
    if inexact := dict.fromkeys(row["score_name"] for row in rows if row.get("marginal_likelihood") is False):
        report.paragraph(
            f"Under a score that is no marginal likelihood ({', '.join(inexact)}), the posterior is "
            "that score's approximation."
        )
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
    shown = [key for key in _HEADINGS if any(row.get(key) is not None for row in rows)] or list(_HEADINGS)[:1]
    report.table([_HEADINGS[key] for key in shown], ([_cell(row, key) for key in shown] for row in rows))


def _cell(row: dict[str, Any], key: str) -> object:
    if row.get(key) is None:
        return None
    return _FORMATS[key](row[key]) if key in _FORMATS else row[key]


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
