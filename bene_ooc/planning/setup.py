"""A run as it would start now."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bene_ooc.bounds.orderings import cutoff
from bene_ooc.jit.compilation import HELPER_BYTES, Compilation
from bene_ooc.planning.memory import COMPILER
from bene_ooc.planning.plan import Plan
from bene_ooc.runtime import machine
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.store import directory
from bene_ooc.store.directory import Manifest

_DISK_MARGIN = 0.02  # of the free space, for the system and for others


@dataclass(frozen=True)
class Setup:
    """A plan with its directory."""

    root: Path
    begun: Manifest | None
    query: dict[str, Any]  # as the manifest describes it
    plan: Plan
    disk: float  # the ceiling
    freeing: bool
    other_ways: tuple[str, ...] = ()  # out of a refusal for size, which only the query knows

    @property
    def ends_early(self) -> bool:
        """Whether the time limit is expected to come before the end."""
        deadline = self.plan.sizing.resources.deadline
        return deadline is not None and time.monotonic() + self.plan.expected.seconds > deadline


def disk_ceiling(root: Path, resources: Resources) -> float:
    usable = int(machine.free_disk(root) * (1 - _DISK_MARGIN)) + directory.bytes_on_disk(root)
    return usable if resources.disk is None else min(usable, resources.disk)


def compilation_for(plan: Plan, progress: Progress) -> Compilation:
    resources = plan.sizing.resources
    spare = resources.memory - plan.budget.peak - COMPILER
    ahead: tuple[str, ...] = ()
    if (
        spare >= HELPER_BYTES
        and machine.usable_cores() > 1
        and resources.scheduler is None
        and not plan.layout.wide
    ):
        variables = cutoff.MIN_VARIABLES if cutoff.is_worthwhile(plan.problem, plan.layout) else 4
        ahead = "bene_ooc.queries.rehearsal", "rehearse", str(variables)
    return Compilation(spare < 0, progress.compiling, resources.memory, ahead)
