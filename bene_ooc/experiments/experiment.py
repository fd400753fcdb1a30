"""Carries out an experiment's runs, each once. A run's saved answer is the record that it is done."""

import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.api import solving
from bene_ooc.api.commands import module_of
from bene_ooc.experiments.config import Config
from bene_ooc.experiments.inputs import DataEntry
from bene_ooc.experiments.messages import with_keys
from bene_ooc.experiments.records import Outcome, PlannedRun, main_network
from bene_ooc.model.dataset import Source
from bene_ooc.model.errors import BeneError
from bene_ooc.model.given import GivenScores
from bene_ooc.model.structure import Structure
from bene_ooc.model.units import parse_seconds
from bene_ooc.problem import Problem
from bene_ooc.queries.protocol import Query
from bene_ooc.readers.networks import structure_of
from bene_ooc.readers.parsing import data_options
from bene_ooc.results.comparison import Differences
from bene_ooc.results.saved import read_result
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.store import directory, manifest, names
from bene_ooc.writers import files

_WATCHED_VARIABLES = 22  # a larger run shows its own progress
# Keys of an answer, and their columns in results.csv, where `error` is that of a failed run.
_OF_UNCERTAINTY = {
    **{key: key for key in ("log_total", "prior", "marginal_likelihood", "samples", "threshold")},
    "error": "error_limit",
}


class Experiment:
    """The runs of one config, and the table of their results so far."""

    def __init__(self, config: Config, progress: Progress) -> None:
        self.config, self.progress = config, progress
        self.resources = replace(Resources.parse(config.options), runs_folder=config.tables)
        self.rows: list[dict[str, Any]] = []
        self.hashes: dict[str, str] = {}
        self.computed = self.failed = 0

    def runs(self) -> Iterator[PlannedRun]:
        """The config's sweep. One data set is in memory at a time."""
        config = self.config
        for entry, continuous in product(config.data, dict.fromkeys(s.continuous for s in config.scores)):
            source = self._load(entry, continuous)
            scores = [score for score in config.scores if score.continuous == continuous]
            if isinstance(source, GivenScores):
                scores = [score for score in scores if score is config.scores[0]]
            for options in product(scores, config.caps, config.block_sizes):
                yield PlannedRun(entry.name, source, config.reference or entry.network, *options)

    def _load(self, entry: DataEntry, continuous: bool) -> Source | BeneError:
        options = {**self.config.options, "command": self.config.command}
        if continuous:  # bins are for the discrete scores of the same sweep
            options |= {"discretize": None, "bins": None}
        try:
            source = entry.load(data_options(options, self.resources.memory, continuous))
        except BeneError as error:
            return error
        self.hashes[entry.name + ", as numbers" * continuous] = source.digest
        return source

    def sweep(self, keep_tables: bool = False) -> Iterator[Outcome]:
        config = self.config
        total = len(config.data) * len(config.scores) * len(config.caps) * len(config.block_sizes)
        for number, run in enumerate(self.runs(), 1):
            self.progress.note(f"[{number}/{total}] {run}")
            if outcome := self.carry_out(run, keep_tables):
                yield outcome

    def prepare(self, run: PlannedRun) -> tuple[Query, Problem, Resources]:
        """A time limit starts now."""
        if isinstance(run.source, BeneError):
            raise run.source
        options = {**self.config.options, "max_parents": run.max_parents, "block_size": run.block_size}
        own = Resources.parse(options)
        outputs = [self._path("network", suffix) for suffix in self.config.formats]
        problem = solving.problem_of(run.source, run.score, {**options, "out": outputs})
        query, problem = module_of(self.config.command).query_for(problem, options)
        return query, problem, replace(self.resources, block_bits=own.block_bits, deadline=own.deadline)

    def carry_out(self, run: PlannedRun, keep_tables: bool = False) -> Outcome | None:
        """Adds a row to the results. A failure is recorded there, and gives None."""
        row: dict[str, Any] = {"data": run.data, "max_parents": run.max_parents, "block_size": run.block_size}
        row.update(run.tags, score_name=run.score.name, ess=run.ess)
        if isinstance(run.source, GivenScores):
            row.update(score_name=None, ess=None)
        self.rows.append(row)
        try:
            query, problem, resources = self.prepare(run)
            name = self._name(run, query, problem, resources)
            answer = self._answer(name, query, problem, resources, keep_tables)
        except BeneError as error:
            self.failed += 1
            row |= {"status": "failed", "error": with_keys(error, self.config.keys)}
            self.progress.note(f"{run} failed: {row['error']}")
            return None
        network = main_network(answer)
        row |= {
            "status": "ok",
            "score": network.get("score"),
            "variables": len(network["parents"]),
            "rows": getattr(problem.source, "rows", None),
            "arcs": sum(map(len, network["parents"].values())),
            "in_degree": max(map(len, network["parents"].values())),
            "seconds": answer["run"].get("seconds"),
            "disk_bytes": answer["run"].get("disk_bytes"),
            "network": f"networks/{name}.json",
            "cpu_seconds": answer["run"].get("cpu_seconds"),
        }
        row |= {column: answer[key] for key, column in _OF_UNCERTAINTY.items() if key in answer}
        if problem.arc_penalty:
            row["arc_penalty"] = problem.arc_penalty
        if resources.deadline and "optimal" in answer:
            row |= {key: answer[key] for key in ("optimal", "upper_bound")}
        differences = self.compare(run, Structure.of(network["parents"]))
        if differences:
            kinds = ("missing", "extra", "misoriented")
            row |= {"shd": differences.shd, **{kind: len(getattr(differences, kind)) for kind in kinds}}
        return Outcome(run, problem, answer, name, row, differences)

    def compare(self, run: PlannedRun, found: Structure) -> Differences | None:
        """With the run's reference, if it has one."""
        if run.reference is None:
            return None
        return Differences.of(found.without_cycles(), structure_of(run.reference), self.config.as_graphs)

    def derived(self, outcome: Outcome, purpose: str, compute: Callable[[], list[Any]]) -> np.ndarray:
        """Numbers that a study derives from a run."""
        return np.array(self.kept(outcome, purpose, compute))

    def kept(self, outcome: Outcome, purpose: str, compute: Callable[[], Any]) -> Any:
        """Computed once for the run and the study's keys, and kept as JSON beside the run's answer."""
        key = directory.fingerprint(self.config.study)[:8]
        path = self._path(outcome.name, f"-{purpose}-{key}.json")
        with suppress(OSError, ValueError):
            return json.loads(path.read_text())
        value = compute()
        files.write(path, [json.dumps(value)])
        return value

    def _path(self, name: str, suffix: str) -> Path:
        return self.config.output / "networks" / f"{name}{suffix}"

    def _answer(
        self, name: str, query: Query, problem: Problem, resources: Resources, needs_tables: bool
    ) -> dict[str, Any]:
        config, tables = self.config, self.config.tables / name
        saved, *others = (self._path(name, suffix) for suffix in (".json", *config.formats))
        if needs_tables or config.keep_tables:
            freeing = resources.free_tables or not config.keep_tables
            resources = replace(resources, run_dir=tables, free_tables=freeing)
        if not resources.run_dir or resources.deadline or (tables / names.RESULT).exists():
            with suppress(OSError, ValueError, LookupError, TypeError):  # absent, or cut short by a crash
                return self._earlier(saved, [path for path in others if not path.exists()])
        progress = self.progress if problem.n > _WATCHED_VARIABLES else Progress()
        start = time.process_time()
        problem, found = solving.solve(query, problem, resources, others, progress)
        if resources.scheduler is None:
            found.run["cpu_seconds"] = round(time.process_time() - start, 3)
        solving.save_all(module_of(config.command).present(problem, found), [saved, *others])
        self.computed += 1
        return self._earlier(saved, [])

    def _earlier(self, saved: Path, lacking: list[Path]) -> dict[str, Any]:
        """A saved answer. Formats that it lacks can be made only from a network."""
        answer = json.loads(saved.read_text("utf-8"))
        if self.config.command == "learn":
            result = read_result(saved)
            for path in lacking:
                files.save(result, path)
        elif lacking or not (main_network(answer) and answer["run"]):
            raise LookupError(saved)
        return answer

    def _name(self, run: PlannedRun, query: Query, problem: Problem, resources: Resources) -> str:
        """Readable, and ending in a hash of all that the answer and its timing are about."""
        command, limit = self.config.command, self.config.options.get("time_limit")
        asked = manifest.describe(problem, None if command == "learn" else query.describe())
        about = [asked, resources.block_bits, resources.bounds, run.data, run.tags]
        key = directory.fingerprint(about if limit is None else [*about, parse_seconds(limit)])
        parts = [run.data[:40], run.score.name, run.ess and f"{run.ess:g}", *run.tags.values()]
        words = [str(part) for part in parts if part is not None] + [command] * (command != "learn")
        return re.sub(r"[^\w.+-]|^\W", "_", "-".join(words)) + f"-{key[:16]}"
