"""The public functions. docs/python.md describes them, and docs/usage.md their options."""

import math
import os
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from bene_ooc.api import options as checks
from bene_ooc.api import solving
from bene_ooc.api.network import Network
from bene_ooc.api.options import LearnOptions, PathLike, ReadOptions, ResumeOptions
from bene_ooc.model.constraints import Constraints
from bene_ooc.model.dataset import Dataset
from bene_ooc.model.errors import BeneError, BeneWarning, InputError, suggest
from bene_ooc.model.graphs import topological_order
from bene_ooc.problem import Problem
from bene_ooc.queries import run, survey
from bene_ooc.queries.finished import FinishedRun
from bene_ooc.readers import load as data_loader
from bene_ooc.readers import networks as reading
from bene_ooc.results.result import Evaluated
from bene_ooc.results.saved import read_result
from bene_ooc.runtime.progress import make_progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.catalog import Score


def learn(
    data: Any, score: str = "bdeu", ess: float | None = None, **options: Unpack[LearnOptions]
) -> Network:
    """Find a network with the highest score.

    `data` is a path, a pandas or polars frame, a dict of columns, or a 2-D array.
    `score` is bdeu, bic, aic, hqc, k2, bdq, fnml or qnml, and `ess` the prior of bdeu or bdq.
    The other arguments mirror the options of `bene-ooc learn`:

    - the model: max_parents, require, forbid, tiers, constraints
    - the data: columns, drop, no_header, missing, discretize, binning, merge_case, accept_many_levels
    - the run: run_dir, memory, block_size, workers, scheduler, no_bounds, free_tables, out, progress
    """
    checks.check_keys(options, LearnOptions)
    return _solve(*solving.pose(data, score, ess, options), options)


def resume(run_dir: PathLike, **options: Unpack[ResumeOptions]) -> Network:
    """Continue a run from its directory alone, or repair a finished one."""
    checks.check_keys(options, ResumeOptions)
    return _solve(*solving.reopen(run_dir, options), options)


def _solve(problem: Problem, resources: Resources, options: Mapping[str, Any]) -> Network:
    paths = checks.output_paths(options)
    network = Network(solving.solve(problem, resources, paths, make_progress(options.get("progress", False))))
    try:
        solving.save_all(network, paths)
    except BeneError as error:  # raising would lose the result
        warnings.warn(f"not every file was saved: {error}", BeneWarning, stacklevel=3)
    return network


def plan(
    data: Any, score: str = "bdeu", ess: float | None = None, **options: Unpack[LearnOptions]
) -> dict[str, Any]:
    """The RAM, disk and time that `learn` would need with the same arguments. Writes nothing."""
    checks.check_keys(options, LearnOptions)
    start = time.perf_counter()
    posed = solving.pose(data, score, ess, options)
    return run.forecast(*posed, reading_seconds=time.perf_counter() - start)


def order(run_dir: PathLike, ordering: str | Sequence[str]) -> Network:
    """The best network in which every variable's parents come before it, from a finished run."""
    finished = FinishedRun(Path(run_dir).expanduser())
    problem, columns = finished.problem, finished.columns_of(checks.name_list(ordering, "--ordering"))
    masks, scores = finished.best_networks([columns])
    if scores.min() == -math.inf:
        name = problem.source.names[problem.variables[int(scores.argmin())]]
        raise InputError(
            f"no permitted parent set of {name!r} comes before it: move it after the parents it needs"
        )
    return Network(solving.evaluate(problem, masks[0].tolist(), columns))


def score(
    data: Any,
    network: Network | Mapping[str, Sequence[str]] | Iterable[tuple[str, str]] | PathLike,
    score: str = "bdeu",
    ess: float | None = None,
    **options: Unpack[ReadOptions],
) -> Network:
    """Score a given structure: a Network, a {child: parents} dict, arcs, a networkx graph, or a file."""
    checks.check_keys(options, ReadOptions)
    criterion = Score.parse(score, ess)
    if isinstance(network, str | os.PathLike):
        network = reading.read_parents(Path(network).expanduser())
    given = _families(network)
    source = data_loader.load(data, checks.data_options(options))
    parents: dict[str, set[str]] = {name: set() for name in source.names}
    for child, own in given:
        family = checks.name_list([child, *own], "the network")
        for name in family:
            if name not in parents:
                raise InputError(
                    f"the network names {name!r}, which is not in the data: {suggest(name, parents)}"
                )
        parents[family[0]].update(family[1:])
    column = source.names.index
    ordering = topological_order({name: sorted(own, key=column) for name, own in parents.items()})
    families = [sorted(map(column, own)) for own in parents.values()]
    used = criterion if isinstance(source, Dataset) else None
    result = Evaluated(
        source, used, Constraints.build(source.names), families, [column(name) for name in ordering]
    )
    if unlisted := [name for name, local in result.local_scores.items() if local == -math.inf]:
        raise InputError(
            f"the file of scores lacks the parent set of {unlisted[0]!r}: score the network on the data"
        )
    return Network(result)


def _families(network: Any) -> list[tuple[str, Sequence[str]]]:
    if isinstance(network, Network | Mapping):
        return list((network.parents if isinstance(network, Network) else network).items())
    arcs = getattr(network, "edges", network)
    if not isinstance(arcs, Iterable):
        raise InputError(f"cannot read a network from {network!r}: give a Network, a dict, arcs or a path")
    return [(child, [parent]) for parent, child in checks.arc_list(arcs, "network")]


def load(path: PathLike) -> Network:
    """A network that was saved as JSON."""
    return Network(read_result(Path(path).expanduser()))


def status(run_dir: PathLike) -> dict[str, Any]:
    """A run's progress per step, its bytes on disk, and whether a process holds it."""
    return survey.status(Path(run_dir).expanduser())


def verify(run_dir: PathLike, *, progress: bool = False) -> dict[str, str]:
    """What is wrong with each damaged or lost file of a run. Empty if all is well."""
    return survey.verify(Path(run_dir).expanduser(), make_progress(progress))
