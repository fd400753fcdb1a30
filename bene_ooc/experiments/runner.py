"""Runs an experiment, or checks it."""

import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from importlib import metadata
from typing import Any

from bene_ooc.experiments.config import Config, read_config
from bene_ooc.experiments.lab import Lab
from bene_ooc.experiments.report import Report
from bene_ooc.experiments.schema import blame
from bene_ooc.experiments.studies import STUDIES
from bene_ooc.model.errors import BeneError, InputError, RefusedError
from bene_ooc.model.units import format_bytes, format_seconds
from bene_ooc.queries.execution import forecast
from bene_ooc.queries.optimum import Optimum
from bene_ooc.readers.constraints import constraints_for
from bene_ooc.runtime.progress import Progress
from bene_ooc.store.lock import locked
from bene_ooc.version import VERSION
from bene_ooc.writers import files

_COLUMNS = ("data", "score_name", "ess", "max_parents", "block_size", "status", "score")


def load(file: str, overrides: Mapping[str, Any]) -> Config:
    return read_config(file, {kind: study.KEYS for kind, study in STUDIES.items()}, overrides)


def check(config: Config) -> Iterator[str]:
    """A line for each run of the sweep, with its planned cost. Writes nothing."""
    lab = Lab(config, Progress())
    for run in lab.runs():
        try:
            with blame(run):
                plan = forecast(Optimum(), *lab.pose(run), thorough=False)
        except RefusedError as error:
            yield f"{run}: does not fit: {error}"
            continue
        sizes = (
            f"{format_bytes(plan['memory_bytes'])} of RAM at most, {format_bytes(plan['disk_bytes'])} of disk"
        )
        verdict = "" if plan["fits"] else f"; does not fit: {plan['reason']}"
        yield f"{run}: about {format_seconds(plan['seconds'])}, {sizes}{verdict}"
    if config.study:
        yield f"Then for each, the {config.kind} study with " + ", ".join(
            f"{k} = {v}" for k, v in config.study.items()
        )


def run(config: Config, progress: Progress) -> Lab:
    lab, report = Lab(config, progress), Report(config)
    _check_constraints(lab)
    try:
        (config.output / "networks").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"output.dir: cannot make {config.output} ({error.strerror}); name another"
        ) from error
    with locked(config.output):
        try:
            STUDIES[config.kind].conduct(lab, report)
        except (KeyboardInterrupt, BeneError):
            if not (config.output / "results.csv").exists():  # a complete earlier table beats a partial one
                report.write_csv("results.csv", [row for row in lab.rows if "status" in row], _COLUMNS)
            raise
        if failures := [row for row in lab.rows if row["status"] != "ok"]:
            report.heading("Failed runs")
            report.table(
                ["Data", "Score", "Why"], ([row["data"], row["score_name"], row["error"]] for row in failures)
            )
        report.paragraph(
            "Every run is in [results.csv](results.csv), and the settings are in [config.json](config.json)."
        )
        report.write_csv("results.csv", lab.rows, _COLUMNS)
        report.write()
        files.write(
            config.output / "config.json", [json.dumps(_provenance(lab), indent=1, default=str), "\n"]
        )
    if report.lacking:
        progress.note(f"No figures: {report.lacking}, then give the same command.")
    return lab


def _check_constraints(lab: Lab) -> None:
    """They name columns, so they are checked against each data set before the first run."""
    if lab.config.options.keys() & {"require", "forbid", "tiers", "constraints"}:
        for run in lab.runs():
            if not isinstance(run.source, BeneError):
                with blame(f"learn.require, forbid, tiers or constraints, on {run.data}"):
                    constraints_for(run.source.names, lab.config.options)


def _provenance(lab: Lab) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "h5py")}
    return {
        "config": asdict(lab.config),
        "memory_bytes": lab.resources.memory,
        "data_hashes": lab.hashes,
        "versions": {"bene-ooc": VERSION, "python": platform.python_version(), **versions},
    }
