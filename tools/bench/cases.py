"""Whole runs, per step, with the plan beside what was measured."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.measure import Bench, Failed, print_header, print_row
from bene_ooc.model.units import format_bytes, format_seconds

_STEPS = ("bounds", "local_scores", "best_parents", "sink_scores")
SUITES = {
    "small": [
        "iris --no-bounds",
        "letter --no-bounds",
        "segment --no-bounds",
        "parity --no-bounds --memory 512MiB",
    ],
    "dense": [
        "flags --no-bounds --memory 512MiB --run-dir",
        "flags --no-bounds --memory 256MiB --run-dir",
        "spect --no-bounds --ess 5000 --memory 512MiB --run-dir",
    ],
    "unpruned": [  # what the bounds cost where they skip little
        f"{case}{flag}"
        for case in ("mushroom", "autos_bin", "spect --ess 5000", "sensors_bin --score bic")
        for flag in ("", " --no-bounds")
    ],
    "large": ["wdbc --no-bounds --score bic --memory 1GiB --run-dir"],
    "bounds": [
        "flags",
        "wdbc",
        "dermatology",
        "water_treatment",
        "soybean --score bic",
        "water_treatment --score bic",
        "anneal --score bic",
        "alarm_10000 --max-parents 3",
        "steel_bin --score bic",
        "sensors_bin --score bic",
    ],
    "hard": [
        "bands_bin --score bic",
        "kr_vs_kp --score bic",
        "alarm --score bic",
        "soybean",
        "dermatology --memory 256MiB",
    ],
    "passes": [
        "autos_bin",
        "autos_bin --disk 160MiB",
        "steel_bin --score bic",
        "steel_bin --score bic --disk 256MiB",
    ],
    "wall": ["ionosphere --disk 20GiB", "soybean_bin --disk 40GiB"],
}


def write_csv(path: Path, rows: np.ndarray) -> Path:
    header = ",".join(f"x{column}" for column in range(rows.shape[1]))
    np.savetxt(path, rows, "%d", ",", header=header, comments="")
    return path


def parity_file(bench: Bench) -> Path:
    bits = np.random.default_rng(0).integers(2, size=(1_000_000, 9), dtype=np.uint8)
    return write_csv(bench.work / "parity.csv", np.column_stack((bits, bits.sum(axis=1) % 2)))


def run_cases(bench: Bench, title: str, cases: list[str]) -> int:
    """Returns how many failed. A case that ends in --run-dir keeps all its tables to the end."""
    columns = [
        "Case",
        "n",
        "Score",
        "Time",
        "Bounds / 1 / 2 / 3 (s)",
        "RAM",
        "Disk",
        "Live in 1 / 3",
        "Planned",
    ]
    print_header(title, columns)
    failures = 0
    for case in cases:
        name, *options = case.split()
        try:
            words = [
                parity_file(bench) if name == "parity" else bench.file(name),
                "--memory",
                "2GiB",
                *options,
            ]
            words += [bench.run_dir] * case.endswith("--run-dir")
            plan, measured = (
                replace(bench, repeats=1).ours("plan", *words, "--json").json,
                bench.learn(*words),
            )
        except Failed as error:
            print_row(f"`{case}`", "failed", error)
            failures += 1
            continue
        result, run = measured.json, measured.json["run"]
        print_row(
            f"`{case}`",
            len(result["parents"]),
            f"{result['score']:.4f}",
            format_seconds(measured.seconds),
            " / ".join(f"{run['step_seconds'].get(step, 0):.1f}" for step in _STEPS),
            format_bytes(measured.memory),
            format_bytes(run["disk_bytes"]),
            " / ".join(
                f"{100 * (1 - run['skipped'][step]):.3g}%" for step in ("local_scores", "sink_scores")
            ),
            f"{format_seconds(plan['seconds'])}, {format_bytes(plan['memory_bytes'])}, "
            f"{format_bytes(plan['disk_bytes'])}",
        )
    return failures
