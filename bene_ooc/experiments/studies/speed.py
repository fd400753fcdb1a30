"""The time of each run."""

from typing import Any

from bene_ooc.api import solving
from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.report import Report
from bene_ooc.experiments.studies import sweep

KEYS: dict[str, Any] = {}


def conduct(experiment: Experiment, report: Report) -> None:
    solving.warm_up(experiment.resources)
    rows = sweep.summaries(experiment.sweep())
    report.paragraph("Seconds are those of the five steps, without starting Python or reading the data.")
    sweep.table(report, rows)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        sweep.bars(axes, rows, "seconds", "seconds to the optimal network")
        axes.set_ylim(len(rows) - 0.5, -0.5)

    if rows:
        report.figure("speed", "Time of each run", draw, (7.5, 1.2 + 0.4 * len(rows)))
