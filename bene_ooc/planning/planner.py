"""Choosing the route: tiles or a sparse search for steps 1 and 2, and step 3 or the integer program."""

import math
from dataclasses import dataclass, replace

from bene_ooc.bounds.parent_sets.sparse.stage import SparseParents
from bene_ooc.bounds.program.stage import Rounds
from bene_ooc.model.errors import RefusedError
from bene_ooc.model.given import NARROW
from bene_ooc.planning import refusals, sparse
from bene_ooc.planning.plan import LONGEST, LONGEST_UNNAMED, Plan
from bene_ooc.planning.tiles import FEW_VARIABLES, LONG_PROBE, SHORT_PROBE, TilePlanner
from bene_ooc.store import names
from bene_ooc.store.layout import MOST_FOR_SINKS, Layout

_WORTH_REPLACING = 2.0  # seconds of steps 1 and 2 by tiles
_NOT_WORTH_SAMPLING = 4.0  # seconds of a sparse search: sampling the tiles could take half of that
_WORTH_TILES = 30.0  # seconds of a sparse search of a wide problem
_FEW_SETS = 3e6  # within the cap: searching them takes too little to be worth sampling
_WIDE_BLOCK_BITS = 16  # only sizes the lists, since that route has no blocks
_BY_FAR = 5  # times as quick, at which a second look at the tiles would not change the choice
_CLEARLY = 1.5  # times as quick, since the sparse search's time is the less certain


@dataclass(frozen=True)
class Planner(TilePlanner):
    """Samples the likelier route first, and the other only if that is worth its time."""

    tiled: bool = False  # whether a wide problem is tried by tiles

    def make_plan(self) -> Plan:
        problem, resources = self.sizing.problem, self.sizing.resources
        choice = not self.fixed and self._may_be_sparse and problem.counted and resources.bounds
        if not self.plain.layout.sparse:
            return self._sparse_if_quicker() if choice else self.by_tiles()
        plan = self.by_sets(LONG_PROBE / (2 if self.thorough else 8), LONGEST)
        return self._tiles_if_quicker(plan) if choice and problem.n <= NARROW else plan

    def _tiles_if_quicker(self, plan: Plan) -> Plan:
        if _finding_seconds(plan) < _WORTH_TILES:
            return plan
        tiled = replace(self, tiled=True).by_tiles()
        return min(plan, tiled, key=_finding_seconds) if self.can_finish(tiled) else plan

    def _sparse_if_quicker(self) -> Plan:
        problem = self.sizing.problem
        if problem.n > FEW_VARIABLES + 4 and sparse.most_parents(problem) < 0.4 * problem.n:
            few = self.by_sets(SHORT_PROBE, _NOT_WORTH_SAMPLING)
            if _finding_seconds(few) < _NOT_WORTH_SAMPLING and self._holds(few):
                return few
        looks = self.looks()
        tiled = next(looks)
        if (seconds := self._seconds_to_beat(tiled)) < _WORTH_REPLACING:
            return next(looks, tiled)
        other = self.by_sets(min(0.02 * seconds, LONG_PROBE / 4), seconds / _CLEARLY)
        own = _finding_seconds(other) if self._holds(other) else math.inf
        if _BY_FAR * own > seconds:
            tiled = next(looks, tiled)
        return other if _CLEARLY * own < self._seconds_to_beat(tiled) else tiled

    def _seconds_to_beat(self, tiled: Plan) -> float:
        return min(_finding_seconds(tiled) if self.fits(tiled) else math.inf, LONGEST_UNNAMED)

    @property
    def _may_be_sparse(self) -> bool:
        return SparseParents in self.sizing.stages

    def by_sets(self, allowance: float, give_up: float) -> Plan:
        """The sparse step 1, sampled for so many seconds, or until it is known to take `give_up`."""
        sizing, problem = self.sizing, self.sizing.problem
        layout = replace(self.plain.layout, sparse=True)
        plan = self._with(self.plain, layout)
        if sparse.most_sets(problem) < _FEW_SETS and layout.wide and not self.thorough:
            return replace(
                plan, outlook=replace(plan.outlook, sparse_seconds=sparse.most_sets(problem) * 2e-6)
            )
        room = (sizing.resources.memory - sizing.fixed_bytes(layout)) / (1 + plan.budget.workers)
        allowance, give_up = min(allowance, self._spare_seconds), give_up * plan.budget.workers
        seconds, points, whole = sparse.sample(problem, layout.bounds, allowance, give_up, room)
        seconds = seconds if whole or layout.wide else max(seconds, 2 * give_up)
        return replace(plan, outlook=replace(plan.outlook, sparse_seconds=seconds, change_points=points))

    def _holds(self, plan: Plan) -> bool:
        """A sparse search is quick only while it can hold the change points."""
        held = 8 * plan.outlook.change_points < plan.budget.limits.priced
        return held and plan.budget.peak <= self.sizing.resources.memory

    def _plain_layout(self) -> Layout:
        n, bounds = self.sizing.problem.n, self.sizing.resources.bounds
        wide = n > MOST_FOR_SINKS and Rounds in self.sizing.stages
        if wide and not self.tiled:
            return Layout(min(_WIDE_BLOCK_BITS, n), 0, bounds, n, False, sparse=True, wide=True)
        return replace(super()._plain_layout(), wide=wide)

    def can_finish(self, plan: Plan) -> bool:
        """Within both ceilings and the limits on size."""
        try:
            refusals.check_size(plan)
        except RefusedError:
            return False
        return self.fits(plan) and plan.budget.peak <= self.sizing.resources.memory


def _finding_seconds(plan: Plan) -> float:
    """Of all that leads to the change points."""
    searching = sum(each.search_seconds for each in plan.outlook.passes) / plan.budget.workers
    return searching + sum(
        plan.expected.of_step(key).seconds for key in (names.LOCAL_SCORES, names.BEST_PARENTS)
    )
