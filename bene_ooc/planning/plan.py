"""The plan of a run: its layout, and the RAM, disk and time that each step needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bene_ooc.planning.memory import Budget, Sizing
from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import FILE_BYTES, Cost, Outlook, tiles_by_size
from bene_ooc.runtime.stage import Stage, applying
from bene_ooc.store.layout import Layout

START_UP = 0.6  # seconds
LONGEST = 365 * 86400  # seconds of a run by single sets, which no disk would stop
LONGEST_UNNAMED = 12 * 3600  # seconds of a run in passes, or by single sets, that may start without --run-dir


@dataclass(frozen=True)
class Estimate:
    """The cost of each stage of a run."""

    costs: dict[type[Stage], Cost]

    @property
    def seconds(self) -> float:
        return START_UP + sum(cost.seconds for cost in self.costs.values())

    def of_step(self, key: str) -> Cost:
        own = [cost for kind, cost in self.costs.items() if kind.key == key]
        return Cost(sum(cost.seconds for cost in own), sum(cost.disk_bytes for cost in own))

    def disk_bytes(self, freeing: bool) -> float:
        """The peak. A table that is freed is gone once the next stage is done."""
        peak = kept = passing = 0.0
        for cost in self.costs.values():
            if size := cost.disk_bytes * (1 - cost.freed_share * freeing):
                peak = max(peak, kept + passing + size)
                passing = size if freeing and cost.spent else 0.0
                kept += size - passing
        return peak


@dataclass(frozen=True)
class Plan:
    """A layout, with what fits in memory under it and what sampling expects of it."""

    sizing: Sizing
    layout: Layout
    budget: Budget
    outlook: Outlook

    @property
    def problem(self) -> Problem:
        return self.sizing.problem

    @property
    def stages(self) -> list[Stage]:
        return applying(self.sizing.stages, self.problem, self.layout)

    @cached_property
    def expected(self) -> Estimate:
        return self._estimate(self.outlook)

    @cached_property
    def certain(self) -> Estimate:
        """Without the tables whose size is only guessed. Their stages stop by themselves if they must."""
        return self._estimate(replace(self.outlook, guessed=False))

    @cached_property
    def worst(self) -> Estimate:
        """If the bounds skip nothing."""
        every = tiles_by_size(self.problem.n - self.layout.tile_bits)
        passes = tuple(each._replace(tiles=every, tries=None) for each in self.outlook.passes)
        return self._estimate(replace(self.outlook, passes=passes, pruned=False))

    def _estimate(self, outlook: Outlook) -> Estimate:
        blocks = 1 << self.problem.n - self.layout.block_bits
        outlook = replace(outlook, speed_up=min(self.budget.workers, self.sizing.cores, blocks))
        return Estimate({type(stage): stage.cost(outlook) for stage in self.stages})

    def disk_bytes(self, freeing: bool, estimate: Estimate | None = None) -> int:
        tables = (estimate or self.expected).disk_bytes(freeing)
        return int(tables) + self.problem.source.stored_bytes + 3 * FILE_BYTES

    def describe(self, freeing: bool, reading_seconds: float) -> dict[str, Any]:
        def totals(estimate: Estimate) -> dict[str, Any]:
            steps = {
                step: {
                    "memory_bytes": memory,
                    "disk_bytes": int(estimate.of_step(step).disk_bytes),
                    "seconds": round(estimate.of_step(step).seconds, 3),
                }
                for step, memory in self.budget.step_bytes.items()
            }
            disk, seconds = self.disk_bytes(freeing, estimate), round(estimate.seconds + reading_seconds, 3)
            return {"memory_bytes": self.budget.peak, "disk_bytes": disk, "seconds": seconds, "steps": steps}

        return {
            **totals(self.expected),
            "worst_case": totals(self.worst),
            "bounds": self.layout.bounds,
            "block_size": self.layout.block_size,
            "workers": self.budget.workers,
            "passes": len(self.layout.passes) or 1,
            "sparse": self.layout.sparse,
        }
