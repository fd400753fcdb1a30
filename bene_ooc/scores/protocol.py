"""What the engine asks of a score. Every score is a difference, local(v, P) = F(P + v) - F(P)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

if TYPE_CHECKING:
    import numpy as np

    from bene_ooc.model.rules import Rules

MAX_TILE_BITS = 8


@dataclass(frozen=True)
class Scope:
    """The families that a run is about, and how finely it must tell them apart."""

    variables: Sequence[int]  # the column of each bit
    rules: Sequence[Rules]
    max_parents: int
    slack: float = 0.0  # a family may be given up only if a subset beats it by this much
    headroom: float = 0.0  # what the engine adds to a network's score, for which the grid needs room
    untied: bool = False  # whether precision matters more than exact ties between unlike families
    least_grid: float = 0.0  # of other functions, whose values are summed with this one's


class TileScorer(Protocol):
    """Computes one table of F. It has buffers of its own, so it serves one thread."""

    def __call__(self, firsts: np.ndarray, out: np.ndarray, stop: np.ndarray) -> None:
        """Write a row of `out` per tile, given by its first set; NaN for a set in no family worth having.

        Returns early once `stop[0]` is set.
        """


class IntervalSearch(Protocol):
    """One child's search for the groups of consecutive sets that can hold a change point's parents."""

    def start(self, bits: int, after: int, closely: bool = False) -> None:
        """Begin on the groups of 2^bits sets that lie past the set `after`, which is -1 for all.

        With `closely`, the search may try the sets inside a group, for about as long as counting it takes.
        """

    def advance(self, out: np.ndarray) -> tuple[int, int | None]:
        """Search on for a moment, and list the first sets of live groups in `out`, ascending.

        The required parents are left out of these sets. Returns their number, and the last set
        that is decided, or None at the end.
        """

    def probe(self, sets: np.ndarray, pruned_at: np.ndarray) -> None:
        """For each set, the highest bit at which the started search gives it up, or -1."""


class SetFunction(ABC):
    """F for one problem. Its values are multiples of `grid`, so that equivalent networks tie exactly."""

    has_interval_bound = False

    @property
    @abstractmethod
    def grid(self) -> float:
        """A power of two; see `grid_for`. Stored tables lie on it, so changing it needs a new format."""

    @property
    def tables(self) -> Sequence[str]:
        """The dataset name of each table of F."""
        return ["scores"]

    def tables_of(self, child: int) -> tuple[int, int]:
        """The tables that hold the child's F(P + v), and its F(P)."""
        return 0, 0

    @property
    @abstractmethod
    def widest_tile(self) -> int:
        """The most low bits that a scorer handles at once."""

    @property
    @abstractmethod
    def rows(self) -> int:
        """The rows that a scorer looks at, which is what its time grows with."""

    @abstractmethod
    def scorer(self, table: int, tile_bits: int) -> TileScorer: ...

    @abstractmethod
    def scorer_bytes(self, tile_bits: int) -> int: ...

    def search(self, child: int) -> IntervalSearch:
        """Only called with `has_interval_bound`."""
        raise NotImplementedError

    @property
    def search_bytes(self) -> int:
        return 0

    @property
    def most_parents(self) -> int | None:
        """Of any family worth having, if the score itself sets a limit."""
        return None

    def of_child(self, child: int) -> SetFunction:
        """The function that gives this child's local scores, where children see different rows."""
        return self

    def of_sets(self, sets: np.ndarray, table: int) -> np.ndarray:
        """F of single sets, bit for bit as in a tile. `sets` is int64 [set, member], highest bit first.

        Any thread may call it. Counted functions have a quicker way, and need not.
        """
        raise NotImplementedError

    @abstractmethod
    def rounding(self, child: int, log_cells: float) -> float:
        """How far a local score on the grid can lie from its formula, given a limit on its parents' ln q."""

    @property
    def held_bytes(self) -> int:
        """What it keeps beside the data."""
        return 0

    def thinned(self, most_rows: int) -> tuple[SetFunction, float]:
        """A like function that is quick enough to sample, and the factor on its times."""
        return self, 1.0


@dataclass(frozen=True)
class Score(ABC):
    """A scoring criterion. The fields of a subclass are its parameters, named like their options."""

    name: ClassVar[str]
    title: ClassVar[str]
    continuous: ClassVar[bool] = False  # whether its data is numbers, not levels
    equivalent: ClassVar[bool] = True  # whether equivalent networks score the same
    marginal_likelihood: ClassVar[bool] = False  # whether exp(score) is the probability of the data

    @property
    def parameters(self) -> dict[str, Any]:
        return asdict(self)

    @abstractmethod
    def local_score(self, data: Any, child: int, parents: Sequence[int]) -> float:
        """Of one family of columns, straight from the data and off the grid."""

    @abstractmethod
    def set_function(self, data: Any, scope: Scope) -> SetFunction: ...

    @abstractmethod
    def varying_columns(self, data: Any) -> list[int]:
        """The columns that are not constant, in the order in which they get their bits."""

    def check(self, data: Any) -> None:  # noqa: B027 (most scores have no doubts)
        """Warn of what this score makes of the data."""

    def __str__(self) -> str:
        given = [f"{key} {value:.12g}" for key, value in self.parameters.items() if value is not None]
        return self.title + (f" ({', '.join(given)})" if given else "")
