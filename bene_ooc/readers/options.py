"""How cells and columns are to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

MISSING_RULES = ("error", "category", "drop")
BINNINGS = ("width", "quantile")


@dataclass(frozen=True)
class DataOptions:
    """The options for reading a table, checked."""

    columns: Sequence[str] | None = None
    drop: Sequence[str] = ()
    no_header: bool = False
    sheet: str | int | None = None
    missing: str = "error"
    na: Sequence[str] = ()
    discretize: int | None = None
    binning: str = "width"
    bins: Mapping[str, int | Sequence[float]] = field(default_factory=dict)  # a number of bins, or cut points
    edges: Mapping[str, Sequence[float]] = field(default_factory=dict)  # as a result records them
    merge_case: bool = False
    accept_many_levels: bool = False
    weights: str | None = None
    intervention: str | None = None
    continuous: bool = False  # whether the score takes numbers, not levels
    keep_rows: bool = False  # of continuous data, for resampling
    memory: int | None = None  # reading stops before it breaks this ceiling

    @property
    def about_rows(self) -> dict[str, str]:
        """The columns that describe a row and are no variables, by their option."""
        named = {"--weights": self.weights, "--intervention": self.intervention}
        return {option: name for option, name in named.items() if name is not None}

    def may_cut(self, name: str) -> bool:
        return bool(self.discretize) or name in self.bins or name in self.edges
