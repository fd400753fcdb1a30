"""`learn` under a time limit: the exact route for most of the time, and else the best that can be said."""

import time
from collections import deque
from contextlib import suppress

from bene_ooc.bounds.parent_sets.sparse.stage import Level, levels, partial_level
from bene_ooc.bounds.program.stage import Pool
from bene_ooc.model.errors import RefusedError
from bene_ooc.planning import memory
from bene_ooc.planning.plan import LONGEST_UNNAMED, Plan
from bene_ooc.planning.planner import Planner
from bene_ooc.planning.setup import Setup
from bene_ooc.queries.incumbent import Incumbent
from bene_ooc.queries.optimum import Found, Optimum, find_candidates
from bene_ooc.runtime.runner import Runner
from bene_ooc.store import names
from bene_ooc.tables.candidates import CandidateTable

_SAMPLING_SECONDS = 0.3
_REMOVED_PER_SECOND = 2e9  # bytes
_LAST_MOMENTS = 1.0  # seconds in which nothing new is begun


class Anytime(Optimum):
    """It has the manifest and the files of `Optimum`, so either can go on from the other."""

    other_ways = ()

    def make_plan(self, planner: Planner) -> Plan:
        """Where tiles could never finish, a sparse search at least gets the small parent sets."""
        plan = planner.make_plan()
        if planner.fixed or plan.layout.sparse:
            return plan
        hopeful = plan.expected.seconds <= LONGEST_UNNAMED and planner.can_finish(plan)
        return plan if hopeful else planner.by_sets(_SAMPLING_SECONDS, LONGEST_UNNAMED)

    def check(self, setup: Setup) -> None:
        memory.check(setup.plan.budget, setup.plan.layout, setup.plan.sizing.resources, bool(setup.begun))

    def answer(self, runner: Runner) -> Found:
        best, complete, blocked = Incumbent(runner), None, False
        while True:
            try:
                with runner.for_share(share := _exact_share(runner)):
                    if share:
                        complete = find_candidates(runner)
                        return self.finish(runner, complete)
            except RefusedError as refusal:
                runner.progress.note(f"The proof cannot go on, since {refusal}.")
                blocked = True
            _leave_time_to_tidy(runner)
            if complete is not None:
                with suppress(RefusedError):
                    runner.write(names.CHANGE_POINTS, complete.to_arrays(), {})
            _improve(runner, best, complete)
            if blocked or _seconds_left(runner) < _LAST_MOMENTS:
                return best.found()


def _improve(runner: Runner, best: Incumbent, complete: CandidateTable | None) -> None:
    """Search among the families known, and then prove the best network good under ever higher caps."""
    problem = runner.run.problem
    if complete is None and not (level := _deepest_level(runner)).is_last(problem):
        best.search(partial_level(runner.run, level), 0.3 * _seconds_left(runner))
        candidates, size = level.candidates, level.size
    else:
        candidates, size = complete or level.candidates, problem.constraints.cap - 1
        best.search(candidates, 0.3 * _seconds_left(runner))
        with runner.for_share(0.5), suppress(RefusedError):
            best.bound(Pool(candidates))
    with runner.for_share(0.9), suppress(RefusedError):
        best.certify(candidates, size)


def _leave_time_to_tidy(runner: Runner) -> None:
    """A directory that the user did not name is removed before the answer is given."""
    assert runner.resources.deadline is not None
    if runner.resources.run_dir is None:
        runner.deadline = runner.resources.deadline - runner.ledger.used / _REMOVED_PER_SECOND


def _seconds_left(runner: Runner) -> float:
    assert runner.deadline is not None
    return runner.deadline - time.monotonic()


def _exact_share(runner: Runner) -> float:
    """Of the time left. Tiles that will not be finished help only a later run."""
    if sum(runner.planned.values()) < 2 * _seconds_left(runner):
        return 0.85
    return 0.5 if runner.run.layout.sparse else 0.3 if runner.resources.run_dir else 0.0


def _deepest_level(runner: Runner) -> Level:
    """A sparse run has had its time for this. Given scores need no search, and may lack the small sets."""
    if not runner.run.problem.counted:
        with runner.for_share(1.0):
            runner.deadline = None
            return deque(levels(runner), 1)[0]
    level = Level(CandidateTable.empty(runner.run.problem.n))
    with runner.for_share(0.1 if runner.run.layout.sparse else 0.5), suppress(RefusedError):
        for level in levels(runner):  # noqa: B007 (the last one is wanted)
            pass
    return level
