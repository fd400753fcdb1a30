"""From the keywords of a public function to its answer and its files."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from bene_ooc.api.keywords import arc_penalty_of, output_paths
from bene_ooc.model.dataset import Source
from bene_ooc.model.errors import BeneError, BeneWarning, UnsavedWarning
from bene_ooc.model.given import GivenScores
from bene_ooc.problem import Problem, order_variables
from bene_ooc.queries.execution import execute
from bene_ooc.queries.finished import FinishedRun, has_change_points
from bene_ooc.queries.optimum import Found, Optimum
from bene_ooc.queries.protocol import Query
from bene_ooc.queries.registry import query_of
from bene_ooc.readers.constraints import constraints_for, max_parents
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.parsing import data_options
from bene_ooc.results.evidence import Scorer
from bene_ooc.results.result import Evaluated
from bene_ooc.runtime.progress import Progress, make_progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.protocol import Score
from bene_ooc.scores.registry import parse_score
from bene_ooc.store import directory, manifest
from bene_ooc.writers import files
from bene_ooc.writers.jkl import jkl_lines

T = TypeVar("T")
Options = Mapping[str, Any]
_INPUTS = ("data", "constraints", "blacklist", "whitelist")


def prepare(options: Options, command: str = "learn") -> tuple[Problem, Resources]:
    """Check everything that can be checked, the cheap things first."""
    score, resources = parse_score(options["score"], options), Resources.parse(options)
    reading = data_options({**options, "command": command}, resources.memory, score.continuous)
    max_parents(options)
    arc_penalty_of(options)
    for path in output_paths(options):
        files.check_target(path, map(options.get, _INPUTS), command)
    return problem_of(load(options["data"], reading), score, options), resources


def problem_of(source: Source, criterion: Score, options: Options) -> Problem:
    constraints = constraints_for(source.names, options)
    score = None if isinstance(source, GivenScores) else criterion
    for path in output_paths(options):
        files.check_holds(path, score)
    if score:
        score.check(source)
    return Problem(
        source, score, constraints, order_variables(source, score, constraints), arc_penalty_of(options)
    )


def reopen(options: Options) -> tuple[Query, Problem, Resources]:
    root = Path(options["run_dir"]).expanduser()
    content = directory.read_manifest(root)
    query = query_of(content)
    for path in output_paths(options):
        files.check_target(path, (), query.command)
        files.check_holds(path, manifest.score_of(content))
    resources = Resources.parse({**options, "no_bounds": not manifest.layout_of(content).bounds})
    query = query.with_time_limit() if resources.deadline else query
    return query, manifest.problem_of(root, content), resources


def answer(
    query: Query,
    problem: Problem,
    resources: Resources,
    options: Options,
    present: Callable[[Problem, Any], T],
) -> T:
    """`present` makes what the user holds, which has a method `save`."""
    paths, progress = output_paths(options), make_progress(options.get("progress"))
    held = present(*solve(query, problem, resources, paths, progress))
    progress.deliver(held)
    try:
        save_all(held, paths)
    except BeneError as error:  # raising would lose the result
        warnings.warn(UnsavedWarning(error), stacklevel=4)
    return held


def solve(
    query: Query, problem: Problem, resources: Resources, paths: Sequence[Path], progress: Progress
) -> tuple[Problem, Any]:
    """Of the output files, only local scores are written here, since they need the run's tables."""

    def write_scores(root: Path) -> None:
        for path in paths:
            if path.suffix.lower() != files.SCORES_SUFFIX:
                continue
            if has_change_points(root):
                files.write(path, jkl_lines(FinishedRun(root)))
            else:
                unfinished = (
                    f"{path} is not written, since some parent sets are still unseen: give it more time"
                )
                warnings.warn(unfinished, BeneWarning, stacklevel=1)

    return execute(query, problem, resources, progress, write_scores)


def warm_up(resources: Resources) -> None:
    """Load the kernels, so that the first timed run does not pay for that."""
    problem = problem_of(load({"a": [0, 1], "b": [1, 0]}, DataOptions()), parse_score("bdeu", {}), {})
    execute(Optimum(), problem, Resources(resources.memory), Progress())


def result_of(problem: Problem, found: Found, scorer: Scorer | None = None) -> Evaluated:
    constants = [v for v in range(len(problem.source.names)) if v not in problem.variables]
    result = evaluate(
        problem, found.parents, constants + [problem.variables[bit] for bit in found.ordering], scorer
    )
    result.run, result.proof = found.run, found.proof
    return result


def evaluate(
    problem: Problem, masks: Sequence[int], ordering: Sequence[int], scorer: Scorer | None = None
) -> Evaluated:
    """The engine's parent sets, in the user's columns."""
    families: list[list[int]] = [[] for _ in problem.source.names]
    for column, mask in zip(problem.variables, masks, strict=True):
        families[column] = problem.to_columns(mask)
    return Evaluated(
        problem.source, problem.score, problem.constraints, families, ordering, problem.arc_penalty, scorer
    )


def save_all(held: Any, paths: Sequence[Path]) -> None:
    """JSON first: it keeps everything, should another format fail."""
    for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):
        if path.suffix.lower() != files.SCORES_SUFFIX:
            held.save(path)
