"""Refusing a run that the disk cannot hold, with what would make it fit."""

import math
from pathlib import Path

from bene_ooc.model.errors import RefusedError
from bene_ooc.model.units import format_bytes
from bene_ooc.planning.memory import MAX_BLOCKS
from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Layout


def disk_refusal(
    problem: Problem, needed: float, free: int, root: Path, bounds: bool, freeing: bool
) -> RefusedError:
    ways = [f"find {format_bytes(needed - free)} more disk, here or with --run-dir"]
    if not bounds:
        ways.append("leave out --no-bounds")
    if not freeing:
        ways.append("add --free-tables")
    if problem.counted:
        cap = problem.constraints.max_parents
        ways.append("cap the parents with --max-parents 3" if cap is None else "lower --max-parents")
    if problem.score and problem.score.name != "bic":
        ways.append("use --score bic, which prunes best")
    fewer = max(1, math.ceil(math.log2(needed / max(free, 1))))
    ways.append(
        f"--drop about {fewer} column{'s' * (fewer > 1)}" if fewer < problem.n else "use fewer columns"
    )
    return RefusedError(
        f"the tables need about {format_bytes(needed)} of disk, and {root} has {format_bytes(free)} free: "
        + "; or ".join(ways)
    )


def check_block_count(blocks: float, layout: Layout) -> None:
    if blocks > MAX_BLOCKS:
        raise RefusedError(
            f"a table would be {blocks:,.0f} files of 2^{layout.block_bits} sets, and the limit is "
            f"{MAX_BLOCKS:,}: use a larger --block-size or more --memory, in a new run directory"
        )
