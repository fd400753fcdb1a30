"""The number of arcs against BDeu's sample size, with the other scores as level lines."""

from functools import partial
from itertools import groupby
from typing import Any

from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.experiments.studies import sweep
from bene_ooc.scores.registry import score_class

KEYS: dict[str, Any] = {}


def conduct(experiment: Experiment, report: Report) -> None:
    for number, (name, group) in enumerate(
        groupby(sweep.summaries(experiment.sweep()), lambda row: row["data"]), 1
    ):
        rows = list(group)
        curves: dict[str, list[tuple[float, int]]] = {}
        for row in sorted((row for row in rows if row["ess"]), key=lambda row: row["ess"]):
            cap = "" if row["max_parents"] is None else f", at most {row['max_parents']} parents"
            curves.setdefault(score_class(row["score_name"]).title + cap, []).append(
                (row["ess"], row["arcs"])
            )
        levels = {row["variant"]: row["arcs"] for row in rows if not row["ess"]}
        report.heading(name)
        report.figure(
            f"sample_size_{number}",
            f"Arcs against sample size on {name}",
            partial(_draw, name, curves, levels),
        )
        spans = [
            (label, arcs, [ess for ess, _ in run])
            for label, curve in curves.items()
            for arcs, run in groupby(curve, lambda point: point[1])
        ]
        table = [[label, arcs, f"{sizes[0]:g}", f"{sizes[-1]:g}"] for label, arcs, sizes in spans]
        report.table(
            ["Score", "Arcs", "From sample size", "To"],
            table + [[*level, "", ""] for level in levels.items()],
        )


def _draw(name: str, curves: dict[str, list[tuple[float, int]]], levels: dict[str, int], figure: Any) -> None:
    axes = figure.subplots()
    for label, curve in curves.items():
        axes.plot(
            *zip(*curve, strict=True), ".-", markersize=3, linewidth=1, drawstyle="steps-mid", label=label
        )
    for k, (label, arcs) in enumerate(levels.items(), len(curves)):
        axes.axhline(arcs, color=f"C{k}", linestyle="--", linewidth=1, label=f"{label}: {arcs} arcs")
    log_axis(axes, "x")
    axes.set(title=name, xlabel="equivalent sample size", ylabel="arcs in the optimal network")
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.legend()
