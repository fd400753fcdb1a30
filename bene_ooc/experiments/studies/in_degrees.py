"""The largest in-degree and the time on each data set, one setting beside another."""

from typing import Any

import numpy as np

from bene_ooc.api import solving
from bene_ooc.experiments.lab import Lab
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.experiments.studies import sweep

KEYS: dict[str, Any] = {}


def conduct(lab: Lab, report: Report) -> None:
    solving.warm_up(lab.resources)
    rows = {(row["data"], row["setting"]): row for row in sweep.summaries(lab.sweep())}
    data = {name: row for (name, _), row in rows.items()}
    settings = list(dict.fromkeys(setting for _, setting in rows))

    def cells(name: str, column: str) -> list[Any]:
        return [rows.get((name, setting), {}).get(column) for setting in settings]

    report.table(
        [
            "Data",
            "Variables",
            "Rows",
            *(f"{what}, {setting}" for what in ("In-degree", "Seconds") for setting in settings),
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
        height = 0.8 / len(settings)
        for k, setting in enumerate(settings):
            places = np.arange(len(data)) + (k + 0.5) * height - 0.4
            left.barh(places, degrees[k], height, label=setting)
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
