"""Whole runs of our own: their answers, their steps beside the plan, and the first after installing."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.generated import parity_file
from bench.measure import CHECKOUT, Bench, Measured
from bench.tables import Case, print_table
from bene_ooc.model.units import format_bytes, format_seconds

_STEPS = ("bounds", "local_scores", "best_parents", "sink_scores")


def _arguments(bench: Bench, case: Case, path: Path | None = None) -> list[object]:
    """A case that ends in --run-dir keeps all its tables to the end."""
    path = path or (parity_file(bench.work) if case.name == "parity" else bench.file(case.name))
    return [
        path,
        "--json",
        "--memory",
        "2GiB",
        *case.options,
        *[bench.run_dir] * case.text.endswith("--run-dir"),
    ]


def run_case(bench: Bench, case: Case, path: Path | None = None) -> Measured:
    return bench.ours(case.command, *_arguments(bench, case, path))


def _answer(command: str, result: dict[str, Any]) -> tuple[int, str]:
    """The number of variables, and a figure or two by which to know the answer again."""
    if command == "posterior":
        return len(
            result["probabilities"]
        ), f"ln total {result['log_total']:.4f}, error {result['error']:.1g}"
    if command == "top":
        first, last = result["networks"][0], result["networks"][-1]
        return len(first["parents"]), f"{first['score']:.4f} to {last['score']:.4f}"
    n = len(result["parents"])
    if command == "bootstrap":
        return n, f"{sum(map(len, result['parents'].values()))} arcs at {result['threshold']:.2f}"
    notes = [f"{result['score']:.4f}", "proved" if result["optimal"] else "not proved"]
    if not result["optimal"] and result["upper_bound"] is not None:
        notes.append(f"gap {result['upper_bound'] - result['score']:.1f}")
    if not result["optimal"] and result["optimal_up_to_parents"] is not None:
        notes.append(f"best under a cap of {result['optimal_up_to_parents']}")
    return n, ", ".join([*notes, f"in-degree {max(map(len, result['parents'].values()))}"])


def answers(bench: Bench, title: str, cases: list[Case]) -> int:
    def cells(case: Case) -> list[object]:
        measured = run_case(bench, case)
        return [
            *_answer(case.command, measured.json),
            format_seconds(measured.seconds),
            format_bytes(measured.memory),
            format_bytes(measured.json["run"]["disk_bytes"]),
        ]

    return print_table(title, ["n", "Answer", "Time", "RAM", "Disk"], cases, cells)


def steps(bench: Bench, title: str, cases: list[Case]) -> int:
    def cells(case: Case) -> list[object]:
        plan, measured = bench.once.ours("plan", *_arguments(bench, case)).json, run_case(bench, case)
        result, run = measured.json, measured.json["run"]
        return [
            len(result["parents"]),
            f"{result['score']:.4f}",
            format_seconds(measured.seconds),
            " / ".join(f"{run['step_seconds'].get(step, 0):.1f}" for step in _STEPS),
            format_bytes(measured.memory),
            format_bytes(run["disk_bytes"]),
            run["passes"],
            " / ".join(
                f"{100 * (1 - run['skipped'].get(step, 0)):.3g}%" for step in ("local_scores", "sink_scores")
            ),
            f"{format_seconds(plan['seconds'])}, {format_bytes(plan['memory_bytes'])}, "
            f"{format_bytes(plan['disk_bytes'])}",
        ]

    columns = [
        "n",
        "Score",
        "Time",
        "Bounds / 1 / 2 / 3 (s)",
        "RAM",
        "Disk",
        "Passes",
        "Live in 1 / 3",
        "Planned",
    ]
    return print_table(title, columns, cases, cells)


def first_runs(bench: Bench, title: str, cases: list[Case]) -> int:
    """The data of these cases is in the checkout."""
    bench = replace(bench, data=CHECKOUT)

    def cells(case: Case) -> list[object]:
        tries = run_case(replace(bench, cold=True), case), run_case(bench, case)
        return [f"{format_seconds(each.seconds)}, {format_bytes(each.memory)}" for each in tries]

    return print_table(title, ["No kernel compiled: time, RAM", "Afterwards"], cases, cells)
