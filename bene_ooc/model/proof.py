"""What is proved of a network that a search returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Proof:
    """By default, that no permitted network scores higher."""

    optimal: bool = True
    upper_bound: float | None = None  # on every permitted network, for one that is not proved optimal
    optimal_up_to_parents: int | None = None  # no network with at most so many parents scores higher
