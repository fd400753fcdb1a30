"""How time, RAM and disk grow with variables, rows, block size and memory, on generated data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.cases import write_csv
from bench.measure import Bench, print_header, print_row
from bene_ooc.model.errors import import_extra
from bene_ooc.model.units import MIB, format_bytes, format_seconds

_MODES = {"with bounds": [], "every tile": ["--no-bounds"], "BIC, with bounds": ["--score", "bic"]}
_ROWS = 200


def random_network_file(folder: Path, variables: int, rows: int) -> Path:
    """Rows from a fixed random network with two to four levels and up to three parents a variable."""
    structure, noise = np.random.default_rng(0), np.random.default_rng(1)
    arities, data = structure.integers(2, 5, size=64), np.zeros((rows, variables), np.int64)
    for v in range(variables):
        parents = structure.permutation(v)[: structure.integers(4)]
        table = structure.dirichlet([0.5] * arities[v], size=arities[parents]).cumsum(axis=-1)
        data[:, v] = (noise.random((rows, 1)) > table[tuple(data[:, parents].T)][..., :-1]).sum(axis=1)
    return write_csv(folder / "growth.csv", data)


def run_growth(bench: Bench, picture: Path, largest: int) -> None:
    figure = import_extra("matplotlib.figure", "plot", "the growth plots").Figure(
        (12, 7.5), layout="constrained"
    )
    bench, fixed = replace(bench, repeats=1), min(largest, 26)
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
    print_header("Growth", ["Varied", "Value", "Mode", "Time", "RAM", "Disk"])
    for (label, points), column in zip(series.items(), figure.subplots(3, 4, sharex="col").T, strict=True):
        for mode, flags in _MODES.items():
            found = []
            for value, variables, rows, options in points:
                run = bench.learn(
                    random_network_file(bench.work, variables, rows),
                    *flags,
                    *options,
                    "--run-dir",
                    bench.run_dir,
                )
                disk = run.json["run"]["disk_bytes"]
                print_row(
                    label,
                    value,
                    mode,
                    format_seconds(run.seconds),
                    format_bytes(run.memory),
                    format_bytes(disk),
                )
                found.append((run.seconds, run.memory / MIB, disk / MIB))
            for axes, values, unit in zip(
                column, np.transpose(found), ("seconds", "peak RAM (MiB)", "disk (MiB)"), strict=True
            ):
                axes.plot([str(point[0]) for point in points], values, "o-", label=mode)
                axes.set_ylabel(unit)
        for axes in column:
            low, high = axes.dataLim.intervaly
            axes.set(yscale="log") if high > 20 * low else axes.set(ylim=(0, 1.1 * high))
        column[-1].set_xlabel(label)
    figure.axes[0].legend()
    figure.savefig(picture, dpi=90)
