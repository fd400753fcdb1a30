"""How cells and columns are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass

MISSING_RULES = ("error", "category", "drop")
BINNINGS = ("width", "quantile")


@dataclass(frozen=True)
class DataOptions:
    columns: Sequence[str] | None = None
    drop: Sequence[str] = ()
    no_header: bool = False
    missing: str = "error"
    discretize: int | None = None
    binning: str = "width"
    merge_case: bool = False
    accept_many_levels: bool = False
    continuous: bool = False  # whether the score takes numbers, not levels
    memory: int | None = None  # reading stops before it breaks this ceiling
