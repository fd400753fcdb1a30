"""The grid that scores are rounded to, so that their sums do not depend on their order."""

import math

from bene_ooc.model.errors import RefusedError

FINEST_GRID = 2.0**-42  # sums of logs stay exact: ln q is below 2^10
_COARSEST_GRID = 2.0**-10


def grid_for(largest: float) -> float:
    """A power of two whose multiples up to `largest` are exact in float64."""
    if largest > _COARSEST_GRID * 2**52:
        raise RefusedError(
            f"scores reach {largest:.1e}, too large to compare exactly: "
            "require fewer parents for one variable, use fewer rows, or lower any --arc-penalty"
        )
    return max(2.0 ** (math.ceil(math.log2(largest)) - 52), FINEST_GRID)


def on_grid(value: float, grid: float) -> float:
    return round(value / grid) * grid
