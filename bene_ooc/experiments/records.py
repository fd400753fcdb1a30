"""A run of an experiment, and what came of it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from bene_ooc.model.dataset import Source
from bene_ooc.model.errors import BeneError
from bene_ooc.model.given import GivenScores
from bene_ooc.problem import Problem
from bene_ooc.results.comparison import Differences
from bene_ooc.results.result import Stored
from bene_ooc.scores.protocol import Score


@dataclass(frozen=True)
class PlannedRun:
    """One data set with one choice of the options that a config sweeps."""

    data: str
    source: Source | BeneError  # the error, if the data could not be read
    reference: Path | None  # the network to compare with
    score: Score
    max_parents: int | None = None
    block_size: int | str | None = None
    tags: dict[str, Any] = field(default_factory=dict)  # a study's own columns of results.csv

    @property
    def ess(self) -> float | None:
        return self.score.parameters.get("ess")

    @property
    def variant(self) -> str:
        """The swept options, in words."""
        parts = ["given scores" if isinstance(self.source, GivenScores) else str(self.score)]
        if self.max_parents is not None:
            parts.append(f"at most {self.max_parents} parent{'s' * (self.max_parents != 1)}")
        if self.block_size is not None:
            parts.append(f"blocks of {self.block_size}")
        return ", ".join(parts)

    def __str__(self) -> str:
        return ", ".join([self.data, self.variant, *(f"{key} {value}" for key, value in self.tags.items())])


@dataclass(frozen=True)
class Outcome:
    """A run that has its answer."""

    run: PlannedRun
    problem: Problem
    answer: dict[str, Any]  # as it was saved
    name: str  # of its files and its tables
    row: dict[str, Any]  # of results.csv
    differences: Differences | None  # from the run's reference

    @cached_property
    def result(self) -> Stored:
        """Only `learn` has one."""
        return Stored(self.answer)


def main_network(answer: dict[str, Any]) -> dict[str, Any]:
    """The best network, the averaged one, or the arcs that are more likely than not."""
    if "networks" in answer:
        return answer["networks"][0]
    if "parents" in answer:
        return answer
    chances = answer["probabilities"]
    return {"parents": {b: [a for a in chances if chances[a].get(b, 0) > 0.5] for b in chances}}
