"""The best classes among the networks that lie within a run's slack of its optimum."""

import time
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from bene_ooc.bounds.orderings.cutoff import FindCutoff
from bene_ooc.bounds.program.stage import FAMILY_BYTES, Pool
from bene_ooc.model.bits import lowest
from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import format_bytes
from bene_ooc.planning.memory import Stages
from bene_ooc.queries.optimum import Optimum, find_candidates
from bene_ooc.queries.protocol import Query
from bene_ooc.queries.top.classes import best_classes, marker
from bene_ooc.queries.top.peelings import STEP_BYTES, Peeler, TooMany
from bene_ooc.runtime.runner import OutOfTime, Runner
from bene_ooc.steps.best_ordering import SinkScores
from bene_ooc.steps.best_sinks import BestSinks
from bene_ooc.tables.orderings import precedence

_PATH_BYTES = 400
_GAPS = (
    1 / 16,
    1 / 8,
    1 / 4,
    3 / 8,
    1 / 2,
    5 / 8,
    3 / 4,
    7 / 8,
    1,
)  # of the slack: paths grow steeply with it


class Member(NamedTuple):
    """One graph of a class, in bits."""

    mark: int
    ordering: list[int]
    parents: list[int]


@dataclass
class Listed:
    """The classes that were found, best first."""

    members: list[Member]
    exhausted: bool  # whether there are no others at any distance
    run: dict[str, Any]


@dataclass(frozen=True)
class NearBest(Query):
    """Steps 1 to 3 under the slack, and then a search from the full set, under ever wider gaps."""

    command, other_ways = "top within a slack", ("lower -k",)

    k: int

    @property
    def stages(self) -> Stages:
        return Optimum().stages

    def answer(self, runner: Runner) -> Listed:
        run, candidates = runner.run, find_candidates(runner)
        if (room := runner.room - FAMILY_BYTES * candidates.total) < 0:
            raise _too_many(runner)
        net = SinkScores(run, runner.do(BestSinks, candidates, runner.do(FindCutoff, candidates)))
        with runner.alone("classes", "4, 5 best classes"):
            choices = Pool(candidates).choices(run)
            peeler = Peeler(
                choices, net.of_many, precedence(candidates.uses.tolist()), int(room / 2 / STEP_BYTES)
            )
            # A family is kept if it is less than the slack below its best subset.
            best, reach = net(lowest(run.problem.n)), run.problem.slack - run.problem.grid
            try:
                for gap in (share * reach for share in _GAPS):
                    if len(members := self._within(runner, peeler, best, gap)) == self.k:
                        break
            except TooMany:
                raise _too_many(runner) from None
        worst = np.minimum.reduceat(choices.scores, choices.starts[:-1]).sum()
        return Listed(members, bool(best - worst <= reach) and candidates.total >= _permitted(runner), {})

    def _within(self, runner: Runner, peeler: Peeler, best: float, gap: float) -> list[Member]:
        def tick(paths: int) -> None:
            if paths * _PATH_BYTES > peeler.most_steps * STEP_BYTES:
                raise TooMany
            if runner.deadline is not None and time.monotonic() > runner.deadline:
                raise OutOfTime

        choices, members = peeler.choices, []
        classes = best_classes(peeler.layers(best - gap), choices, marker(runner.run.problem), gap, tick)
        for mark, families in islice(classes, self.k):
            parents = choices.words[np.sort(families), 0].tolist()
            members.append(Member(mark, choices.children[families].tolist(), parents))
        return members


def _permitted(runner: Runner) -> int:
    """The number of all families."""
    problem = runner.run.problem
    if problem.counted:
        return sum(each.choices for each in problem.rules)
    listed = set(problem.given_families[["child", "parents"]].tolist())
    return sum(problem.rules[child].permits(parents) for child, parents in listed)


def _too_many(runner: Runner) -> RefusedError:
    return RefusedError(
        f"the networks near the best are too many for {format_bytes(runner.resources.memory)} of memory: "
        "raise --memory; or lower -k; or add an --arc-penalty or --max-parents; or use `posterior`"
    )
