"""Why a run should not start, with what would let it."""

import math

from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import MIB, format_bytes, format_seconds
from bene_ooc.planning import memory
from bene_ooc.planning.plan import LONGEST, LONGEST_UNNAMED, Plan
from bene_ooc.planning.setup import Setup
from bene_ooc.runtime import machine
from bene_ooc.store import names
from bene_ooc.tables import live_tiles
from bene_ooc.tables.blocks import check_block_count

_SAMPLING_ERROR = 3  # a sample meets fewer subsets than the search does, so it keeps more tiles
_WIDE_DATA_BYTES, _WIDE_DATA_SECONDS = 256 * MIB, 30


def check(setup: Setup) -> None:
    plan, resources = setup.plan, setup.plan.sizing.resources
    layout = plan.layout
    memory.check(plan.budget, layout, resources, bool(setup.begun))
    if setup.begun:  # its steps know better than the plan what they still need
        return
    # Where the bounds decide, only a clear case is refused here; they stop the others themselves.
    if plan.certain.disk_bytes(setup.freeing) / _excess(plan) > setup.disk:
        raise disk_refusal(setup, plan.disk_bytes(setup.freeing), setup.disk)
    _check_shape(plan, setup.other_ways)
    _check_time(setup)
    _check_blocks(plan)


def _check_time(setup: Setup) -> None:
    layout, seconds = setup.plan.layout, setup.plan.expected.seconds
    endless = layout.sparse and seconds > LONGEST
    unnamed = (layout.passes or layout.sparse) and setup.plan.sizing.resources.run_dir is None
    if endless or (unnamed and seconds > LONGEST_UNNAMED):
        ways = ["give it a --run-dir to start it all the same"] * (not endless)
        ways += _smaller_problems(setup, seconds / LONGEST_UNNAMED)
        needs = f"{len(layout.passes)} passes and about" if layout.passes else "at least"
        raise RefusedError(f"the run needs {needs} {format_seconds(seconds)}: " + "; or ".join(ways))


def check_size(plan: Plan) -> None:
    """The limits that no ceiling sets."""
    _check_shape(plan, ())
    _check_blocks(plan)


def _check_blocks(plan: Plan) -> None:
    most = max(each.tiles.sum() for each in plan.outlook.passes) * (not plan.layout.sparse)
    check_block_count(most / plan.layout.block_tiles / _excess(plan), plan.layout, plan.budget.limits)


def _excess(plan: Plan) -> int:
    searched = (live_tiles.is_searched(plan.problem, each) for each in plan.layout.all_passes(plan.problem.n))
    return _SAMPLING_ERROR if any(searched) else 1


def disk_refusal(setup: Setup, needed: float, available: float) -> RefusedError:
    resources, where = setup.plan.sizing.resources, machine.nearest_existing(setup.root)
    if resources.disk is not None and resources.disk <= available:
        limit = f"--disk allows {format_bytes(available)}"
        ways = [f"raise it to --disk {math.ceil(1.1 * needed / MIB)}MiB or more"]
    else:
        limit = f"{where} has room for {format_bytes(max(available, 0))}"
        ways = [f"find {format_bytes(needed - available)} more disk, here or with --run-dir"]
    if not setup.plan.layout.bounds:
        ways.append("leave out --no-bounds")
    if not setup.freeing:
        ways.append("add --free-tables")
    ways += _smaller_problems(setup, needed / max(available, 1))
    return RefusedError(
        f"the tables need about {format_bytes(needed)} of disk, and {limit}: " + "; or ".join(ways)
    )


def _smaller_problems(setup: Setup, factor: float) -> list[str]:
    problem, ways = setup.plan.problem, []
    if problem.counted:
        cap = problem.constraints.max_parents
        ways.append("cap the parents with --max-parents 3" if cap is None else "lower --max-parents")
    if problem.score and not problem.score.continuous and problem.score.name != "bic":
        ways.append("use --score bic, which prunes best")
    # A column halves the tiles, but takes far less off a sparse search.
    fewer = problem.n if setup.plan.layout.sparse else max(1, math.ceil(math.log2(factor)))
    ways.append(
        f"--drop about {fewer} column{'s' * (fewer > 1)}" if fewer < problem.n else "use fewer columns"
    )
    return ways + list(setup.other_ways)


def _check_shape(plan: Plan, other_ways: tuple[str, ...]) -> None:
    """Fewer rows than variables is often a transposed file, so a large run on it must be asked for."""
    problem = plan.problem
    rows = getattr(problem.source, "rows", math.inf)
    if rows >= problem.n or problem.constraints.max_parents is not None or not plan.layout.bounds:
        return
    tiled = plan.expected.of_step(names.LOCAL_SCORES).disk_bytes > _WIDE_DATA_BYTES
    if tiled or plan.outlook.sparse_seconds > _WIDE_DATA_SECONDS:
        needs = format_bytes(plan.disk_bytes(True)) if tiled else format_seconds(plan.expected.seconds)
        raise RefusedError(
            f"{rows} rows on {problem.n} variables fit so many parent sets by chance that the run needs "
            f"about {needs}: check that each row is an observation, "
            f"and use --max-parents 3 or --score bic; --max-parents {problem.n - 1} runs it as it is"
            + "".join(f"; or {way}" for way in other_ways)
        )
