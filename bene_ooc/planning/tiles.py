"""Choosing a layout: how finely step 1 searches its tiles, and in how many passes it counts."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bene_ooc.model.bits import lowest
from bene_ooc.planning import passes
from bene_ooc.planning.memory import Sizing
from bene_ooc.planning.plan import START_UP, Plan
from bene_ooc.planning.sampling import MOST_ROWS, Sampler, Survival
from bene_ooc.runtime.costs import Outlook, PassOutlook, tiles_by_size
from bene_ooc.store import names
from bene_ooc.store.layout import Layout, Pass

# Below this many sets times rows, all of step 1 takes about a second: too little to sample or to prune.
_SMALL_WORK = 1.5e9
FEW_VARIABLES = 20  # with more, the change points alone can make a run long
SHORT_PROBE, LONG_PROBE = 0.1, 4.0  # seconds
_LEAST_PROBES, _MOST_PROBES = 50, 1500  # tiles
_MOST_PROBING = 0.1  # of a run without bounds: with many rows, even the fewest probes can take longer
_OVERCOUNT = 8  # a sample may show this many times the groups that a search keeps
_SMALLER_BLOCKS = 4  # bits that passes may take off the block size, since smaller blocks allow fewer


@dataclass(frozen=True)
class TilePlanner:
    """A run plans in a moment, since it only needs to choose well. `thorough` takes seconds, to forecast."""

    sizing: Sizing
    disk: float  # the ceiling
    fixed: Layout | None = None  # of a begun run
    thorough: bool = False
    least_passes: int = 1  # more, once a search has shown that fewer do not fit

    @property
    def _spare_seconds(self) -> float:
        deadline = self.sizing.resources.deadline
        return math.inf if deadline is None else max(0.02 * (deadline - time.monotonic()), 0.01)

    def by_tiles(self) -> Plan:
        return deque(self.looks(), 1)[0]

    def looks(self) -> Iterator[Plan]:
        """A plan from a small sample, and one from a larger if that is worth its time."""
        plan, problem = self.plain, self.sizing.problem
        if not problem.counted or plan.budget.peak > self.sizing.resources.memory:
            yield plan
        elif self._is_small and problem.n <= FEW_VARIABLES and not self.thorough:
            yield self._unsampled(plan)
        else:
            yield from self._probed(self._sampled(plan))

    def _unsampled(self, plan: Plan) -> Plan:
        problem, layout = plan.problem, plan.layout
        if (
            layout.bounds
            and problem.constraints.restrictive
            and problem.n > layout.block_bits
            and not self.fixed
        ):
            plan = self._with(plan, replace(layout, group_bits=layout.tile_bits))
        return plan if self.fits(plan) else self._choose(plan, {})

    def _probed(self, dense: Plan) -> Iterator[Plan]:
        """Probing may cost a few percent of the run, so only a long one gets a second look."""
        allowance = min(LONG_PROBE if self.thorough else SHORT_PROBE, 0.03 * dense.worst.seconds)
        survivals = self._survivals(dense, allowance)
        yield (chosen := self._choose(dense, survivals))
        longer = min(LONG_PROBE, 0.02 * chosen.expected.seconds, self._spare_seconds)
        if longer > 3 * allowance and not all(each.is_crowded for each in survivals.values()):
            yield self._choose(dense, self._survivals(dense, longer))

    @cached_property
    def plain(self) -> Plan:
        """From the size of the problem alone."""
        problem = self.sizing.problem
        layout = self.fixed or self._plain_layout()
        tiles = tiles_by_size(problem.n - layout.tile_bits)
        if layout.sparse:
            seconds = 0 * tiles
        elif problem.counted:
            seconds = np.full(len(tiles), 0.5e-9 * (problem.function.rows + 50) * layout.tile_size)
        else:
            given = np.bitwise_count(np.unique(problem.given_families["parents"] >> layout.tile_bits))
            seconds, tiles = 0 * tiles, np.bincount(given, minlength=len(tiles)) * 1.0
        outlook = Outlook(seconds, (PassOutlook(tiles),) * len(layout.all_passes(problem.n)))
        return Plan(self.sizing, layout, self.sizing.fit(layout), outlook)

    def _plain_layout(self) -> Layout:
        return self.sizing.plain_layout(self.sizing.block_bits())

    @property
    def _is_small(self) -> bool:
        problem = self.sizing.problem
        return 2.0**problem.n * (problem.function.rows + 50) < _SMALL_WORK

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.sizing.problem, self.plain.layout.tile_bits)

    def _sampled(self, plan: Plan) -> Plan:
        n, outlook = plan.problem.n, plan.outlook
        outlook = replace(outlook, tile_seconds=self._sampler.tile_seconds(0.7 if self.thorough else 0.02))
        seconds = min(2.5, 4 * (replace(plan, outlook=outlook).worst.seconds - START_UP) + 0.1)
        share = self._sampler.change_point_share(seconds if self.thorough else 0.03)
        return replace(plan, outlook=replace(outlook, change_points=share * n * 2.0 ** (n - 1)))

    def _survivals(self, plan: Plan, allowance: float) -> dict[bool, Survival]:
        """By whether the search looks at the data, for the kinds of search that can be of use."""
        problem, layout = plan.problem, plan.layout
        restrictive = problem.constraints.restrictive
        if not layout.bounds or problem.n == layout.tile_bits or (self._is_small and not restrictive):
            return {}
        seconds = 1.5e-7 * problem.n * min(problem.function.rows + 50, MOST_ROWS)  # of one probe
        affordable = _LEAST_PROBES * seconds <= min(
            _MOST_PROBING * plan.worst.seconds, 0.5 + 2 * self._spare_seconds
        )
        found = {False: self._sampler.survival(False, _MOST_PROBES)} if restrictive else {}
        if problem.function.has_interval_bound and (affordable or layout.interval_bounds):
            found[True] = self._sampler.survival(
                True, int(np.clip(allowance / seconds, _LEAST_PROBES, _MOST_PROBES))
            )
        return found

    def _choose(self, dense: Plan, survivals: dict[bool, Survival]) -> Plan:
        """The quickest that fits, in one pass or the fewest more. Failing that, the smallest in one."""
        if self.fixed:
            return self._expecting(dense, self.fixed, survivals.get(self.fixed.interval_bounds))
        whole = Pass(0, lowest(dense.problem.n), dense.layout.group_bits)
        single = [
            dense,
            *(plan for kind in survivals for plan in self._searched(dense, whole, kind, survivals)),
        ]
        single.sort(key=_cautious_seconds)
        fitting = list(filter(self.fits, single)) if self.least_passes == 1 else []
        # A search that is made only to fit the disk can take longer than counting twice.
        if not (fitting and fitting[0] is single[0]) and (split := self._in_fewest_passes(dense, survivals)):
            fitting.append(split)
        if fitting:
            return min(fitting, key=_cautious_seconds)
        return min(single, key=lambda plan: plan.disk_bytes(True))

    def _in_fewest_passes(self, dense: Plan, survivals: dict[bool, Survival]) -> Plan | None:
        for count in range(max(2, self.least_passes), passes.MOST_PASSES + 1):
            options = [
                self._in_passes(dense, bits, count, survivals) for bits in self._block_sizes(dense.layout)
            ]
            if fitting := [plan for plan in options if plan and self.fits(plan)]:
                return min(fitting, key=_cautious_seconds)
        return None

    def _block_sizes(self, layout: Layout) -> range:
        least = max(layout.block_bits - _SMALLER_BLOCKS, layout.tile_bits)
        return range(
            layout.block_bits if self.sizing.resources.block_bits is not None else least,
            layout.block_bits + 1,
        )

    def _searched(
        self, dense: Plan, this: Pass, bounded: bool, survivals: dict[bool, Survival]
    ) -> list[Plan]:
        """One pass, for each size of group. Smaller groups skip more tiles and take longer to find."""
        tile_bits, n, survival = dense.layout.tile_bits, dense.problem.n, survivals[bounded]

        def layout(bits: int) -> Layout:
            own = (this._replace(group_bits=bits),) * bool(this.number)
            return replace(dense.layout, group_bits=n if own else bits, interval_bounds=bounded, passes=own)

        finest = self._with(dense, layout(tile_bits))
        if finest.budget.peak > self.sizing.resources.memory:
            return []
        plans = [self._expecting(finest, layout(bits), survival) for bits in range(tile_bits, n)]
        most = _OVERCOUNT * finest.budget.limits.groups
        return [plan for extra, plan in enumerate(plans) if plan.outlook.tiles / 2**extra <= most]

    def _in_passes(
        self, dense: Plan, block_bits: int, count: int, survivals: dict[bool, Survival]
    ) -> Plan | None:
        problem = dense.problem
        plain = replace(dense.layout, block_bits=block_bits, group_bits=problem.n, interval_bounds=False)
        room = passes.slab_room(
            self.disk - dense.expected.of_step(names.BEST_PARENTS).disk_bytes * (not survivals)
        )
        bounded, chosen = True in survivals, list[Pass]()
        for this in passes.split(problem, plain, count, room):
            options = [self._expecting(dense, replace(plain, passes=(this,)), None)]
            options += self._searched(options[0], this, bounded, survivals) if survivals else []
            options = [plan for plan in options if passes.smallest_slab(plan) <= room]
            if not options:
                return None
            chosen += min(options, key=_cautious_seconds).layout.passes
        if not chosen:
            return None
        searched = bounded and any(this.group_bits < problem.n for this in chosen)
        layout = replace(plain, interval_bounds=searched, passes=tuple(chosen))
        return self._expecting(self._with(dense, layout), layout, survivals.get(bounded))

    def _with(self, plan: Plan, layout: Layout) -> Plan:
        return replace(plan, layout=layout, budget=self.sizing.fit(layout))

    def _expecting(self, plan: Plan, layout: Layout, survival: Survival | None) -> Plan:
        """The plan under another layout, with the tiles that its passes are expected to keep."""
        n, every = plan.problem.n, PassOutlook(self.plain.outlook.passes[0].tiles)
        expected = tuple(
            survival.of(this.children, this.group_bits) if survival and this.group_bits < n else every
            for this in layout.all_passes(n)
        )
        plan = replace(plan, layout=layout, outlook=replace(plan.outlook, passes=expected))
        if not layout.passes:
            return plan
        slab = max(passes.smallest_slab(plan), passes.usual_slab(plan, self.disk))
        return replace(plan, outlook=replace(plan.outlook, slab_bytes=slab))

    def fits(self, plan: Plan) -> bool:
        """Under the disk ceiling."""
        return plan.disk_bytes(True, plan.certain) + passes.overhead(plan) <= self.disk


def _cautious_seconds(plan: Plan) -> float:
    """Larger groups must win clearly: they fill the disk, and a sample overrates the cost of a search."""
    n, layout = plan.problem.n, plan.layout
    coarser = any(layout.tile_bits < each.group_bits < n for each in layout.all_passes(n))
    return plan.expected.seconds * (2 if coarser else 1)
