"""Runs that a query makes for itself, in folders inside its own run directory."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from bene_ooc.problem import Problem
from bene_ooc.queries.execution import execute
from bene_ooc.queries.protocol import Query
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.runtime.run import Limits, Run
from bene_ooc.runtime.runner import Runner
from bene_ooc.runtime.stage import Inventory, Memory, Stage, Waves
from bene_ooc.store import directory, names


class InnerRuns(Stage):
    """Stands for them in plans, and for the checkpoints that their query keeps."""

    key, title = names.NETWORKS, "inner runs"

    def waves(self, run: Run) -> Waves:
        yield from ()

    def inventory(self, run: Run) -> Inventory:
        return Inventory(names.stored(run.store.root, self.key), whole=run.store.exists(names.RESULT))

    def memory(self, limits: Limits) -> Memory:
        """They fit themselves under the ceiling."""
        return Memory()

    def cost(self, outlook: Outlook) -> Cost:
        return outlook.inner._replace(disk_bytes=outlook.inner.disk_bytes * outlook.guessed)


def solve_inside(
    runner: Runner, query: Query, problem: Problem, label: str, **changes: Any
) -> tuple[Problem, Any]:
    """With the run's resources, the disk that it leaves, and any changes to them."""
    resources = replace(runner.resources, disk=int(runner.ledger.room), deadline=runner.deadline, **changes)
    solved = solve_in_folder(
        runner.run, 0, (query, problem, resources), Relay(runner.run, runner.progress, label)
    )
    runner.ledger.note_peak(solved[1].run["disk_bytes"])
    return solved


def solve_in_folder(
    outer: Run, number: int, question: tuple[Query, Problem, Resources], progress: Progress
) -> tuple[Problem, Any]:
    """As `execute`. Runs that go on at once need different numbers.

    A long run continues where it was stopped, and removes its files when it succeeds. So the caller keeps
    the answer as a checkpoint.
    """
    (query, problem, resources), folder = question, outer.store.root / names.inner(number)
    try:
        solved = execute(query, problem, replace(resources, run_dir=None, runs_folder=folder), progress)
        directory.remove_inner_runs(outer.store.root, lambda run: run.parent == folder)
        return solved
    finally:
        with suppress(OSError):  # it holds a run to be continued
            folder.rmdir()


class Relay(Progress):
    """Passes on an inner run's stages, and stops it when the outer run stops.

    Its notes stay unsaid, since their scores are those of another problem.
    """

    def __init__(self, outer: Run, shown: Progress, label: str) -> None:
        super().__init__()
        self._outer, self._shown, self._label = outer, shown, label

    def compiling(self) -> None:
        self._shown.compiling()

    def begin(self, title: str, total: float, part: str = "") -> None:
        self._shown.time_left = self.time_left
        self._shown.begin(", ".join(filter(None, (title, self._label))), total, part)

    def advance(self, work: float, earlier: bool = False) -> None:
        self._outer.check_stop()
        self._shown.advance(work, earlier)

    def end(self, finished: bool = True) -> None:
        self._shown.end(finished)
