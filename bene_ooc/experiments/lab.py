"""Carries out an experiment's runs, each once. A run's saved network is the record that it is done."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from bene_ooc.api import solving
from bene_ooc.experiments.config import Config
from bene_ooc.experiments.inputs import DataEntry
from bene_ooc.model.dataset import Dataset, Source
from bene_ooc.model.errors import BeneError, InputError
from bene_ooc.model.given import GivenScores
from bene_ooc.problem import Problem
from bene_ooc.queries.optimum import Optimum
from bene_ooc.readers.parsing import data_options
from bene_ooc.results.result import Result
from bene_ooc.results.saved import read_result
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.protocol import Score
from bene_ooc.store import directory, manifest, names
from bene_ooc.writers import files

_WATCHED_VARIABLES = 22  # a larger run shows its own progress


@dataclass(frozen=True)
class Run:
    data: str
    source: Source | BeneError  # the error, if the data could not be read
    score: Score
    max_parents: int | None = None
    block_size: int | str | None = None
    tags: dict[str, Any] = field(default_factory=dict)  # a study's own columns of results.csv

    @property
    def ess(self) -> float | None:
        return self.score.parameters.get("ess")

    @property
    def setting(self) -> str:
        cap = (
            ""
            if self.max_parents is None
            else f", at most {self.max_parents} parent{'s' * (self.max_parents != 1)}"
        )
        score = "given scores" if isinstance(self.source, GivenScores) else self.score
        return f"{score}{cap}" + ("" if self.block_size is None else f", blocks of {self.block_size}")

    def __str__(self) -> str:
        return ", ".join([self.data, self.setting, *(f"{key} {value}" for key, value in self.tags.items())])


@dataclass(frozen=True)
class Done:
    run: Run
    problem: Problem
    result: Result
    name: str  # of its network file and its tables
    row: dict[str, Any]


class Lab:
    def __init__(self, config: Config, progress: Progress) -> None:
        self.config, self.progress = config, progress
        self.resources = replace(Resources.parse(config.options), runs_folder=config.tables)
        self.rows: list[dict[str, Any]] = []
        self.hashes: dict[str, str] = {}
        self.computed = self.failed = 0

    def load(self, entry: DataEntry) -> Source:
        source = entry.load(data_options(self.config.options, self.resources.memory))
        self.hashes[entry.name] = source.digest
        return source

    def runs(self) -> Iterator[Run]:
        """The config's sweep. One data set is in memory at a time."""
        config = self.config
        for entry in config.data:
            source: Source | BeneError
            try:
                source = self.load(entry)
            except BeneError as error:
                source = error
            scores = config.scores[:1] if isinstance(source, GivenScores) else config.scores
            for setting in product(scores, config.caps, config.block_sizes):
                yield Run(entry.name, source, *setting)

    def sweep(self, keep_tables: bool = False) -> Iterator[Done]:
        config = self.config
        total = len(config.data) * len(config.scores) * len(config.caps) * len(config.block_sizes)
        for number, run in enumerate(self.runs(), 1):
            self.progress.note(f"[{number}/{total}] {run}")
            if done := self.learn(run, keep_tables):
                yield done

    def pose(self, run: Run) -> tuple[Problem, Resources]:
        if isinstance(run.source, BeneError):
            raise run.source
        options = {**self.config.options, "max_parents": run.max_parents}
        bits = Resources.parse({"memory": 1, "block_size": run.block_size}).block_bits
        return solving.problem_of(run.source, run.score, options), replace(self.resources, block_bits=bits)

    def learn(self, run: Run, keep_tables: bool = False) -> Done | None:
        """Adds a row to the results. A failure is recorded there, and gives None."""
        row = {
            "data": run.data,
            "score_name": run.score.name,
            "ess": run.ess,
            "max_parents": run.max_parents,
        }
        row |= {"block_size": run.block_size, **run.tags}
        if isinstance(run.source, GivenScores):
            row |= {"score_name": None, "ess": None}
        self.rows.append(row)
        try:
            problem, resources = self.pose(run)
            name = _name(run, problem, resources)
            result = self._result(name, problem, resources, keep_tables)
        except BeneError as error:
            self.failed += 1
            self.progress.note(f"{run} failed: {error}")
            row |= {"status": "failed", "error": str(error)}
            return None
        row |= {
            "status": "ok",
            "score": result.score,
            "variables": len(result.parents),
            "rows": problem.source.rows if isinstance(problem.source, Dataset) else None,
            "arcs": len(result.arcs),
            "in_degree": max(map(len, result.parents.values())),
            **{key: result.run[key] for key in ("seconds", "disk_bytes")},
            "network": f"networks/{name}.json",
        }
        return Done(run, problem, result, name, row)

    def derived(self, done: Done, purpose: str, compute: Callable[[], list[Any]]) -> np.ndarray:
        """Numbers that a study derives from a run. They are kept beside its network, per study settings."""
        key = directory.fingerprint(self.config.study)[:8]
        path = self.config.output / "networks" / f"{done.name}-{purpose}-{key}.json"
        with suppress(OSError, ValueError):
            return np.array(json.loads(path.read_text()))
        numbers = compute()
        files.write(path, [json.dumps(numbers)])
        return np.array(numbers)

    def _result(self, name: str, problem: Problem, resources: Resources, needs_tables: bool) -> Result:
        config, tables = self.config, self.config.tables / name
        saved, *others = (
            config.output / "networks" / f"{name}{suffix}" for suffix in (".json", *config.formats)
        )
        if needs_tables or config.keep_tables:
            resources = replace(
                resources, run_dir=tables, free_tables=resources.free_tables or not config.keep_tables
            )
        lacking = resources.run_dir and not (tables / names.RESULT).exists()
        result: Result | None = None
        with suppress(InputError):  # absent, or cut short by a crash
            if not lacking and all(path.exists() for path in others if path.suffix == files.SCORES_SUFFIX):
                result = read_result(saved)
        if result is None:
            progress = self.progress if problem.n > _WATCHED_VARIABLES else Progress()
            result = solving.result_of(*solving.solve(Optimum(), problem, resources, others, progress))
            files.save(result, saved)
            self.computed += 1
        for path in others:
            if not path.exists():
                files.save(result, path)
        return result


def _name(run: Run, problem: Problem, resources: Resources) -> str:
    """Readable, and ending in a hash of all that the result and its timing are about."""
    key = directory.fingerprint(
        [manifest.describe(problem), resources.block_bits, resources.bounds, run.data, run.tags]
    )
    parts = [run.data[:40], run.score.name, run.ess and f"{run.ess:g}", *run.tags.values()]
    return (
        re.sub(r"[^\w.+-]|^\W", "_", "-".join(str(part) for part in parts if part is not None))
        + f"-{key[:16]}"
    )
