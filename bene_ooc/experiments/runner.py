"""Runs an experiment, or checks it."""

import json
import platform
from collections.abc import Callable, Mapping
from dataclasses import asdict
from importlib import metadata
from typing import Any

from bene_ooc.experiments.config import Config, read_config
from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.messages import errors_about, naming_keys, with_keys
from bene_ooc.experiments.report import Report
from bene_ooc.experiments.studies import STUDIES
from bene_ooc.model.errors import BeneError, InputError, RefusedError
from bene_ooc.model.structure import Structure
from bene_ooc.model.units import format_bytes, format_seconds
from bene_ooc.queries.execution import forecast
from bene_ooc.readers.constraints import constraints_for
from bene_ooc.runtime.progress import Progress
from bene_ooc.store.lock import locked
from bene_ooc.version import VERSION
from bene_ooc.writers import files

_COLUMNS = ("data", "score_name", "ess", "max_parents", "block_size", "status", "score")
_CONSTRAINTS = ("require", "forbid", "tiers", "constraints", "blacklist", "whitelist")


def load(file: str, overrides: Mapping[str, Any]) -> Config:
    config = read_config(file, {kind: study.KEYS for kind, study in STUDIES.items()}, overrides)
    if check_study := getattr(STUDIES[config.kind], "check", None):
        with errors_about(file):
            check_study(config)
    return config


def check(config: Config, show: Callable[[str], None]) -> tuple[int, int]:
    """Shows each run of the sweep with its planned cost, and writes nothing.

    Returns the number of runs, and of those that do not fit.
    """
    experiment, verdicts = Experiment(config, Progress()), []
    with naming_keys(config.keys):
        _check_against_data(experiment)
        for run in experiment.runs():
            try:
                with errors_about(run):
                    plan = forecast(*experiment.prepare(run), thorough=False)
            except RefusedError as error:
                plan = {"fits": False, "reason": error}
            verdicts.append(plan["fits"])
            if plan["fits"]:
                memory, disk = format_bytes(plan["memory_bytes"]), format_bytes(plan["disk_bytes"])
                seconds = format_seconds(plan["seconds"]) + " but for its time limit" * plan["ends_early"]
                show(f"{run}: about {seconds}, {memory} of RAM at most, {disk} of disk")
            else:
                show(f"{run}: does not fit: {with_keys(plan['reason'], config.keys)}")
    if config.study:
        keys = ", ".join(f"{key} = {value}" for key, value in config.study.items())
        show(f"Then for each, the {config.kind} study with {keys}")
    return len(verdicts), verdicts.count(False)


def run(config: Config, progress: Progress) -> Experiment:
    with naming_keys(config.keys):
        return _run(config, progress)


def _run(config: Config, progress: Progress) -> Experiment:
    experiment, report = Experiment(config, progress), Report(config)
    _check_against_data(experiment)
    try:
        (config.output / "networks").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"output.dir: cannot make {config.output} ({error.strerror}); name another"
        ) from error
    with locked(config.output):
        try:
            STUDIES[config.kind].conduct(experiment, report)
        except (KeyboardInterrupt, BeneError):
            if not (config.output / "results.csv").exists():  # a complete earlier table beats a partial one
                report.write_csv("results.csv", [row for row in experiment.rows if "status" in row], _COLUMNS)
            raise
        if failures := [row for row in experiment.rows if row["status"] != "ok"]:
            report.heading("Failed runs")
            report.table(
                ["Data", "Score", "Why"], ([row["data"], row["score_name"], row["error"]] for row in failures)
            )
        report.paragraph(
            "Every run is in [results.csv](results.csv), and the options are in [config.json](config.json)."
        )
        report.write_csv("results.csv", experiment.rows, _COLUMNS)
        report.write()
        files.write(
            config.output / "config.json", [json.dumps(_provenance(experiment), indent=1, default=str), "\n"]
        )
    if report.lacking:
        progress.note(f"No figures: {report.lacking}, then give the same command.")
    return experiment


def _check_against_data(experiment: Experiment) -> None:
    """Constraints and the network to compare with name columns, so they are checked before the first run."""
    config = experiment.config
    keys = [config.keys[key] for key in _CONSTRAINTS if key in config.options]
    for run in experiment.runs() if keys or config.reference else ():
        if not isinstance(run.source, BeneError):
            with errors_about(f"{' or '.join(keys)}, on {run.data}"):
                constraints_for(run.source.names, config.options)
            with errors_about(f"compare.network, on {run.data}"):
                experiment.compare(run, Structure(list(run.source.names)))


def _provenance(experiment: Experiment) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "h5py")}
    return {
        "config": asdict(experiment.config),
        "memory_bytes": experiment.resources.memory,
        "data_hashes": experiment.hashes,
        "versions": {"bene-ooc": VERSION, "python": platform.python_version(), **versions},
    }
