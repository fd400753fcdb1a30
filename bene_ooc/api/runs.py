"""What can be done with a run directory."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bene_ooc.api import solving
from bene_ooc.api.commands import module_of
from bene_ooc.api.keywords import Names, PathLike, public, public_like
from bene_ooc.api.learning import learn
from bene_ooc.api.network import Network
from bene_ooc.model.errors import InputError
from bene_ooc.queries import status as inspecting
from bene_ooc.queries.finished import FinishedRun
from bene_ooc.readers.lists import name_list
from bene_ooc.runtime.progress import make_progress


@public_like(learn)
def resume(
    run_dir: PathLike,
    *,
    memory: int | str | None = None,
    disk: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    free_tables: bool = False,
    time_limit: float | str | None = None,
    out: PathLike | Iterable[PathLike] | None = None,
    progress: bool = False,
) -> Any:
    """Continue a run from its directory alone, or repair a finished one.

    Returns what the function that began it returns: for `learn`, a Network.

    Args:
        run_dir: The directory of the run.
    """
    options = dict(locals())
    query, problem, resources = solving.reopen(options)
    present = module_of(query.command).present
    return solving.answer(query, problem, resources, options, present)


@public
def order(run_dir: PathLike, ordering: Names) -> Network:
    """The best network in which every variable's parents come before it.

    Args:
        run_dir: The directory of a finished run.
        ordering: Every variable, parents first.
    """
    finished = FinishedRun(Path(run_dir).expanduser())
    problem, columns = finished.problem, finished.columns_of(name_list(ordering, "--ordering"))
    masks, scores = finished.best_networks([columns])
    if scores.min() == -math.inf:
        name = problem.source.names[problem.variables[int(scores.argmin())]]
        raise InputError(
            f"no permitted parent set of {name!r} comes before it: move it after the parents it needs"
        )
    return Network(solving.evaluate(problem, masks[0].tolist(), columns))


@public
def status(run_dir: PathLike) -> dict[str, Any]:
    """A run's progress per step, its bytes on disk, and whether a process holds it.

    Args:
        run_dir: The directory of the run.
    """
    return inspecting.status(Path(run_dir).expanduser())


@public_like(learn)
def verify(run_dir: PathLike, *, progress: bool = False) -> dict[str, str]:
    """What is wrong with each damaged or lost file of a run. Empty if all is well.

    Args:
        run_dir: The directory of the run.
    """
    return inspecting.verify(Path(run_dir).expanduser(), make_progress(progress))
