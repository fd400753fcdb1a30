"""How time, RAM and disk grow with variables, rows, block size and memory, on generated data."""

import re
from pathlib import Path

import numpy as np

from bench.cases import run_case
from bench.generated import linear_network_file, random_network_file
from bench.measure import Bench
from bench.tables import Case, print_header, print_row, print_table
from bene_ooc.model.errors import import_extra
from bene_ooc.model.units import MIB, format_bytes, format_seconds

_ROWS = 200


def ten_times_the_rows(bench: Bench, title: str, cases: list[Case]) -> int:
    """The data of a case is named by its kind, variables and fewer rows, as in `linear-20x1000`."""

    def cells(case: Case) -> list[object]:
        kind, variables, rows = re.split("[-x]", case.name)
        generate = {"discrete": random_network_file, "linear": linear_network_file}[kind]
        few, many = (
            run_case(bench, case, generate(bench.work, int(variables), times * int(rows)))
            for times in (1, 10)
        )
        return [
            f"{show(before)} to {show(after)} ({after / before:.1f}x)"
            for show, before, after in (
                (format_seconds, few.seconds, many.seconds),
                (format_bytes, few.memory, many.memory),
                (format_bytes, few.json["run"]["disk_bytes"], many.json["run"]["disk_bytes"]),
            )
        ]

    return print_table(title, ["Time", "RAM", "Disk"], cases, cells)


def curves(bench: Bench, title: str, cases: list[Case], picture: Path, largest: int) -> int:
    """Each case is a curve in every plot."""
    figure = import_extra("matplotlib.figure", "plot", "the growth plots").Figure(
        (12, 7.5), layout="constrained"
    )
    bench, fixed = bench.once, min(largest, 26)
    series: dict[str, list[tuple[int, int, int, list[object]]]] = {
        f"variables ({_ROWS} rows)": [(n, n, _ROWS, []) for n in range(20, largest + 1, 2)],
        "rows (20 variables)": [(rows, 20, rows, []) for rows in (_ROWS, 10 * _ROWS, 100 * _ROWS)],
        f"log2 block size ({fixed} variables)": [
            (b, fixed, _ROWS, ["--block-size", 1 << b]) for b in range(fixed - 10, fixed - 1, 2)
        ],
        f"--memory in MiB ({fixed} variables)": [
            (m, fixed, _ROWS, ["--memory", f"{m}MiB"]) for m in (200, 256, 512, 2048)
        ],
    }
    print_header(title, ["Varied", "Value", "Case", "Time", "RAM", "Disk"])
    for (label, points), column in zip(series.items(), figure.subplots(3, 4, sharex="col").T, strict=True):
        for case in cases:
            found = []
            for value, variables, rows, options in points:
                run = bench.learn(
                    random_network_file(bench.work, variables, rows),
                    *case.options,
                    *options,
                    "--run-dir",
                    bench.run_dir,
                )
                disk = run.json["run"]["disk_bytes"]
                print_row(
                    label,
                    value,
                    f"`{case.text}`",
                    format_seconds(run.seconds),
                    format_bytes(run.memory),
                    format_bytes(disk),
                )
                found.append((run.seconds, run.memory / MIB, disk / MIB))
            for axes, values, unit in zip(
                column, np.transpose(found), ("seconds", "peak RAM (MiB)", "disk (MiB)"), strict=True
            ):
                axes.plot([str(point[0]) for point in points], values, "o-", label=case.text)
                axes.set_ylabel(unit)
        for axes in column:
            low, high = axes.dataLim.intervaly
            axes.set(yscale="log") if high > 20 * low else axes.set(ylim=(0, 1.1 * high))
        column[-1].set_xlabel(label)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(cases))
    figure.savefig(picture, dpi=90)
    return 0
