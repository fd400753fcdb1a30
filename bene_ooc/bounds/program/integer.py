"""The integer program under the cuts so far. It bounds every network, but its solution may have cycles."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import psutil

from bene_ooc.bounds.program import highs
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.model.errors import RefusedError, RunError
from bene_ooc.model.units import format_bytes

_BYTES_PER_ENTRY = 60  # of the matrix, in HiGHS's copies
_POLL_SECONDS, _PATIENCE = 0.05, 1.0
# Local search has found a good network already, and the rows are dense. So HiGHS's own heuristics, cuts and
# strong branching cost more than they save. A release that lacks an option ignores it.
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": highs.TOLERANCE / 10,
    "mip_feasibility_tolerance": 1e-9,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 3,
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
}


class Outcome(NamedTuple):
    """What one solve of the program has shown."""

    upper: float
    graphs: list[np.ndarray]  # the solutions met, as masks over the columns; the best is last
    solved: bool  # or else it ran out of nodes


class Watch(NamedTuple):
    """What may end a solve."""

    check_stop: Callable[[], None]
    room: float  # bytes


def solve(columns: Choices, cuts: np.ndarray, network: np.ndarray, nodes: int, watch: Watch) -> Outcome:
    """`network` has the columns of an acyclic graph, from which the search starts."""
    import highspy

    if _BYTES_PER_ENTRY * len(columns) * len(cuts) / 8 > watch.room:
        raise out_of_memory(watch.room)
    tops, count, graphs = columns.scores[columns.starts[:-1]], len(columns), list[np.ndarray]()
    model = highs.new_model(columns, tops)
    highs.add_cuts(model, columns, cuts)
    model.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    for option, value in {**_OPTIONS, "mip_max_nodes": nodes}.items():
        model.setOptionValue(option, value)
    model.setSolution(count, np.arange(count), np.isin(np.arange(count), network).astype(float))
    model.cbMipSolution.subscribe(lambda event: graphs.append(np.array(event.data_out.mip_solution) > 0.5))
    _run(model, watch)
    status, statuses = model.getModelStatus(), highspy.HighsModelStatus
    if status not in (statuses.kOptimal, statuses.kSolutionLimit):
        raise RunError(f"HiGHS ended with '{model.modelStatusToString(status)}': please report that")
    best = np.array(model.getSolution().col_value) > 0.5
    upper = max(tops.sum() - model.getInfo().mip_dual_bound, columns.scores[best].sum())
    return Outcome(upper, [*graphs, best], status == statuses.kOptimal)


def _run(model: Any, watch: Watch) -> None:
    """In a thread of its own, since HiGHS may not ask for a long while whether to stop."""
    process, ending = psutil.Process(), threading.Event()
    model.cbMipInterrupt.subscribe(lambda event: event.interrupt(ending.is_set()))
    most, thread = process.memory_info().rss + watch.room, threading.Thread(target=model.run, daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            watch.check_stop()
            if process.memory_info().rss > most:
                raise out_of_memory(watch.room)
            thread.join(_POLL_SECONDS)
    finally:
        ending.set()
        thread.join(_PATIENCE)


def out_of_memory(room: float) -> RefusedError:
    return RefusedError(
        f"the integer program needs more than the {format_bytes(max(room, 0))} of memory left to it: "
        "raise --memory; or lower --max-parents; or use --time-limit for the best network found"
    )
