"""A run as it would start now: its directory, its plan, and the reason to refuse it, if there is one."""

from dataclasses import dataclass, replace
from pathlib import Path

from bene_ooc.bounds.orderings import cutoff
from bene_ooc.bounds.parent_sets import live_tiles
from bene_ooc.jit.cache import Compilation
from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import MIB, format_bytes
from bene_ooc.planning import memory
from bene_ooc.planning.plan import Plan, make_plan
from bene_ooc.planning.refusals import check_block_count, disk_refusal
from bene_ooc.problem import Problem
from bene_ooc.queries import survey
from bene_ooc.runtime import machine
from bene_ooc.runtime.resources import Resources
from bene_ooc.store import directory, manifest, names
from bene_ooc.store.blocks import Store
from bene_ooc.store.directory import Manifest

_SAMPLING_ERROR = 6  # a sample meets fewer rivals than the search does, so it keeps more tiles
_WIDE_DATA_BYTES = 256 * MIB


@dataclass(frozen=True)
class Setting:
    root: Path
    begun: Manifest | None
    plan: Plan
    freeing: bool

    def refusal(self, resources: Resources) -> RefusedError | None:
        plan, layout = self.plan, self.plan.layout
        if plan.budget.peak > resources.memory:
            return memory.refusal(plan.budget, resources, bool(self.begun))
        if self.begun:  # its steps know better than the plan what they still need
            return None
        needed, free = plan.disk_bytes(plan.expected, self.freeing), machine.free_disk(self.root)
        pruned = cutoff.is_worthwhile(plan.problem, layout)
        excess = _SAMPLING_ERROR if live_tiles.is_searched(plan.problem, layout) else 1
        # Where the bounds decide, only a clear case is refused here; they stop the others themselves.
        if (plan.expected["local_scores"].disk_bytes / excess if pruned else needed) > free:
            where = machine.nearest_existing(self.root)
            return disk_refusal(plan.problem, needed, free, where, layout.bounds, self.freeing)
        if pruned and _is_too_wide(plan):
            return RefusedError(
                f"{plan.problem.data.rows} rows on {plan.problem.n} variables fit so many parent sets "
                f"by chance that the tables need about {format_bytes(needed)}: check that each row is an "
                "observation, and use --max-parents 3 or --score bic; "
                f"--max-parents {plan.problem.n - 1} runs it as it is"
            )
        try:
            check_block_count(plan.live.sum() / layout.block_tiles / excess, layout)
        except RefusedError as error:
            return error
        return None


def _is_too_wide(plan: Plan) -> bool:
    """Fewer rows than variables is often a transposed file, so a large run on it must be asked for."""
    problem = plan.problem
    wide = problem.counted and problem.data.rows < problem.n and problem.constraints.max_parents is None
    return wide and plan.expected["local_scores"].disk_bytes > _WIDE_DATA_BYTES


def prepare(problem: Problem, resources: Resources, cores: int, thorough: bool = False) -> Setting:
    root = resources.run_dir
    if root is None:
        folder = resources.runs_folder or machine.runs_folder()
        root = folder / f"run-{directory.fingerprint(manifest.describe(problem))[:16]}"
    begun = directory.find_manifest(root)
    if begun:
        manifest.check_same(root, begun, problem)
        problem = replace(problem, variables=begun["layout"]["variables"])
    fixed = manifest.layout_of(begun) if begun else None
    listed = survey.longest_list(Store(root, begun["fingerprint"]), problem.n) if begun else 0
    budget = memory.fit(problem, resources, cores, fixed, listed)
    Compilation.apart = budget.peak + memory.COMPILER > resources.memory  # planning already runs kernels
    plan = make_plan(problem, resources, cores, budget, fixed, thorough)
    freeing = resources.free_tables or resources.run_dir is None or (root / names.FREED).exists()
    return Setting(root, begun, plan, freeing)
