"""The largest in-degree and the time on each data set, for each choice of options."""

from typing import Any

import numpy as np

from bene_ooc.api import solving
from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.experiments.studies import sweep

KEYS: dict[str, Any] = {}


def conduct(experiment: Experiment, report: Report) -> None:
    solving.warm_up(experiment.resources)
    rows = {(row["data"], row["variant"]): row for row in sweep.summaries(experiment.sweep())}
    data = {name: row for (name, _), row in rows.items()}
    variants = list(dict.fromkeys(variant for _, variant in rows))

    def cells(name: str, column: str) -> list[Any]:
        return [rows.get((name, variant), {}).get(column) for variant in variants]

    report.table(
        [
            "Data",
            "Variables",
            "Rows",
            *(f"{what}, {variant}" for what in ("In-degree", "Seconds") for variant in variants),
        ],
        (
            [name, row["variables"], row["rows"], *cells(name, "in_degree"), *cells(name, "seconds")]
            for name, row in data.items()
        ),
    )

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        degrees, seconds = (
            np.array([cells(name, column) for name in data], float).T for column in ("in_degree", "seconds")
        )
        height = 0.8 / len(variants)
        for k, variant in enumerate(variants):
            places = np.arange(len(data)) + (k + 0.5) * height - 0.4
            left.barh(places, degrees[k], height, label=variant)
            right.plot(seconds[k], places, "o", markersize=4)
        left.set_yticks(range(len(data)), [f"{name} ({row['variables']})" for name, row in data.items()])
        left.set(xlabel="largest in-degree", ylabel="data set (variables)", ylim=(len(data) - 0.5, -0.5))
        left.xaxis.get_major_locator().set_params(integer=True)
        right.set_xlabel("seconds")
        log_axis(right, "x")
        right.grid(alpha=0.3)
        figure.legend(loc="outside upper center", ncols=3)

    if rows:
        report.figure("in_degrees", "Largest in-degree and time", draw, (8, 1.6 + 0.13 * len(rows)))
