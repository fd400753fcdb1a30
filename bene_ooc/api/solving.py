"""From options to a solved problem and its output files. The API and the commands both go through here."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bene_ooc.api import options as checks
from bene_ooc.api.network import Network
from bene_ooc.model.dataset import GivenScores, Source
from bene_ooc.model.errors import InputError
from bene_ooc.problem import Problem, order_variables
from bene_ooc.queries import run
from bene_ooc.queries.finished import FinishedRun
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions
from bene_ooc.results.result import Evaluated
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.catalog import Score
from bene_ooc.store import manifest
from bene_ooc.writers import files
from bene_ooc.writers.jkl import jkl_lines


def pose(data: Any, score: str, ess: float | None, options: Mapping[str, Any]) -> tuple[Problem, Resources]:
    """Check everything that can be checked, the cheap things first."""
    criterion, resources = Score.parse(score, ess), Resources.parse(options)
    reading = checks.data_options(options, resources.memory)
    checks.max_parents(options)
    for path in checks.output_paths(options):
        files.check_target(path, [data, options.get("constraints")], with_tables=True)
    return problem_of(load(data, reading), criterion, options), resources


def problem_of(source: Source, criterion: Score, options: Mapping[str, Any]) -> Problem:
    constraints = checks.constraints_for(source.names, options)
    score = None if isinstance(source, GivenScores) else criterion
    if score is None and any(path.suffix.lower() == ".bif" for path in checks.output_paths(options)):
        raise InputError(
            "BIF needs parameters, which local scores cannot give: choose another format for --out"
        )
    return Problem(source, score, constraints, order_variables(source, constraints))


def reopen(run_dir: checks.PathLike, options: Mapping[str, Any]) -> tuple[Problem, Resources]:
    root = Path(run_dir).expanduser()
    for path in checks.output_paths(options):
        files.check_target(path, with_tables=True)
    job = manifest.open_job(root)
    return job.problem, Resources.parse({**options, "run_dir": root, "no_bounds": not job.layout.bounds})


def solve(problem: Problem, resources: Resources, paths: Sequence[Path], progress: Progress) -> Evaluated:
    """Of the output files, only local scores are written here, since they need the run's tables."""

    def write_scores(root: Path) -> None:
        for path in paths:
            if path.suffix.lower() == files.SCORES_SUFFIX:
                files.write(path, jkl_lines(FinishedRun(root)))

    solution = run.solve(problem, resources, progress, write_scores)
    problem = solution.problem
    constants = [v for v in range(len(problem.source.names)) if v not in problem.variables]
    result = evaluate(
        problem, solution.parents, constants + [problem.variables[bit] for bit in solution.ordering]
    )
    result.run = solution.run
    return result


def warm_up(resources: Resources) -> None:
    """Load the kernels, so that the first timed run does not pay for that."""
    problem = problem_of(load({"a": [0, 1], "b": [1, 0]}, DataOptions()), Score.parse("bdeu"), {})
    solve(problem, Resources(resources.memory), [], Progress())


def evaluate(problem: Problem, masks: Sequence[int], ordering: Sequence[int]) -> Evaluated:
    """The engine's parent sets, in the user's columns."""
    families: list[list[int]] = [[] for _ in problem.source.names]
    for column, mask in zip(problem.variables, masks, strict=True):
        families[column] = problem.to_columns(mask)
    return Evaluated(problem.source, problem.score, problem.constraints, families, ordering)


def save_all(network: Network, paths: Sequence[Path]) -> None:
    """JSON first: it keeps everything, should another format fail."""
    for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):
        if path.suffix.lower() != files.SCORES_SUFFIX:
            network.save(path)
