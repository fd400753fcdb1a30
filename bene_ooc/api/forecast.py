"""What a run will take."""

import time
import warnings
from collections.abc import Iterable, Sequence
from inspect import signature
from typing import Any

from bene_ooc.api import solving
from bene_ooc.api.commands import module_of
from bene_ooc.api.keywords import Arcs, Bins, Names, PathLike, public_like
from bene_ooc.api.learning import learn
from bene_ooc.model.errors import BeneWarning
from bene_ooc.queries.execution import forecast

_OWNERS = {"prior": "posterior", "tolerance": "posterior", "k": "top", "samples": "bootstrap"}


@public_like(learn)
def plan(
    data: Any,
    score: str = "bdeu",
    ess: float | None = None,
    *,
    command: str = "learn",
    prior: str = "order",
    tolerance: float = 1e-5,
    k: int = 10,
    samples: int = 200,
    alpha_mu: float | None = None,
    alpha_w: float | None = None,
    arc_penalty: float = 0.0,
    max_parents: int | None = None,
    require: Arcs | None = None,
    forbid: Arcs | None = None,
    tiers: Iterable[Names] | None = None,
    constraints: PathLike | None = None,
    blacklist: PathLike | Arcs | None = None,
    whitelist: PathLike | Arcs | None = None,
    columns: Names | None = None,
    drop: Names | None = None,
    no_header: bool = False,
    sheet: str | int | None = None,
    missing: str = "error",
    na: str | Sequence[str] | None = None,
    discretize: int | None = None,
    binning: str = "width",
    bins: Bins | None = None,
    merge_case: bool = False,
    accept_many_levels: bool = False,
    weights: str | None = None,
    intervention: str | None = None,
    run_dir: PathLike | None = None,
    block_size: int | str | None = None,
    no_bounds: bool = False,
    memory: int | str | None = None,
    disk: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    free_tables: bool = False,
    time_limit: float | str | None = None,
    out: PathLike | Iterable[PathLike] | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """The RAM, disk and time that a run would need with the same arguments. Writes nothing.

    Args:
        command: The function to plan for: "learn", "posterior", "top" or "bootstrap".
        prior: That of `posterior`.
        tolerance: That of `posterior`.
        k: That of `top`.
        samples: That of `bootstrap`.
    """
    options = dict(locals())
    start, module = time.perf_counter(), module_of(command)
    for key, owner in _OWNERS.items():
        if owner != command and options[key] != signature(plan).parameters[key].default:
            unused = f"{key} is an option of {owner}, and this plan is for {command}: add --command {owner}"
            warnings.warn(unused, BeneWarning, stacklevel=3)
    problem, resources = solving.prepare(options, command)
    query, problem = module.query_for(problem, options)
    return forecast(query, problem, resources, reading_seconds=time.perf_counter() - start)
