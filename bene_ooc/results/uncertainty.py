"""How sure each arc is: what a posterior and a bootstrap have in common, and the posterior itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bene_ooc.model.units import format_limit
from bene_ooc.problem import Problem
from bene_ooc.results.result import FORMAT
from bene_ooc.scores.registry import describe_score

_LEAST_DRAWN = 0.5
_PRIORS = {"order": "a graph counts once for every ordering that it fits", "graph": "every graph counts once"}


class Pair(NamedTuple):
    """Two variables, in the order in which their arc more often points."""

    parent: str
    child: str
    joined: float  # by an arc either way
    forward: float  # the part of that which points from parent to child


@dataclass(eq=False)
class ArcShares(ABC):
    """For every arc, its share of many graphs."""

    measure: ClassVar[str]  # what that share is called

    problem: Problem
    shares: np.ndarray  # [parent's column, child's column]
    run: dict[str, Any]

    @property
    def names(self) -> Sequence[str]:
        return self.problem.source.names

    @property
    def joined(self) -> np.ndarray:
        return np.minimum(self.shares + self.shares.T, 1.0)

    def pairs(self, least: float = 0.0) -> list[Pair]:
        """Those that are joined more often than `least`, the surest first."""
        joined, shares = self.joined, self.shares
        lead = np.round(shares - shares.T, 9)  # a tie goes by the columns, whatever the last digits say
        places = [(u, v) if lead[u, v] >= 0 else (v, u) for u, v in np.argwhere(np.triu(joined > least))]
        places.sort(key=lambda place: (-round(joined[place], 9), -lead[place]))
        return [Pair(self.names[u], self.names[v], joined[u, v], shares[u, v]) for u, v in places]

    def nested(self, table: np.ndarray) -> dict[str, dict[str, float]]:
        rows = zip(self.names, table.tolist(), strict=True)
        return {name: dict(zip(self.names, row, strict=True)) for name, row in rows}

    def to_dict(self) -> dict[str, Any]:
        score = self.problem.score
        return {
            "format": FORMAT,
            "score_name": score and score.name,
            **describe_score(score),
            "arc_penalty": self.problem.arc_penalty,
            **self.findings(),
            "bin_edges": getattr(self.problem.source, "edges", {}),
            "run": self.run,
        }

    def headings(self) -> dict[str, str]:
        """What a reader must know first, by a short label."""
        penalty = self.problem.arc_penalty
        score = str(self.problem.score or "the given local scores")
        return {"Score": score + (f", less {penalty:.12g} per arc" if penalty else "")}

    @abstractmethod
    def caveats(self) -> list[str]: ...

    @abstractmethod
    def findings(self) -> dict[str, Any]:
        """Its own keys of the JSON form."""

    @abstractmethod
    def drawn(self) -> list[Pair]:
        """The arcs of its picture."""

    @property
    @abstractmethod
    def drawn_rule(self) -> str:
        """Which those are."""

    @abstractmethod
    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows of its CSV file."""


@dataclass(eq=False)
class ArcProbabilities(ArcShares):
    """The share of each arc in the posterior over graphs."""

    measure = "probability"

    prior: str
    tolerance: float
    error: float
    log_total: float

    @property
    def marginal_likelihood(self) -> bool | None:
        return self.problem.score.marginal_likelihood if self.problem.score else None

    def headings(self) -> dict[str, str]:
        return super().headings() | {
            "Prior": f"{self.prior} ({_PRIORS[self.prior]})",
            "Error": f"at most {format_limit(self.error)} in each probability",
            "Log total": f"{self.log_total:.4f}",
        }

    def caveats(self) -> list[str]:
        lines, score = [], self.problem.score
        if score is None:
            lines.append(
                "Only the listed parent sets count. Each score is taken as a log marginal likelihood."
            )
        elif not score.marginal_likelihood:
            lines.append(
                f"{score.title} is no marginal likelihood: this is its approximation of the posterior."
            )
        if self.error > self.tolerance:
            lines.append(f"Rounding keeps the limit on the error above the tolerance, {self.tolerance:g}.")
        return lines

    def findings(self) -> dict[str, Any]:
        own = ("prior", "marginal_likelihood", "tolerance", "error", "log_total")
        return {key: getattr(self, key) for key in own} | {"probabilities": self.nested(self.shares)}

    def drawn(self) -> list[Pair]:
        return self.pairs(_LEAST_DRAWN)

    @property
    def drawn_rule(self) -> str:
        return f"the pairs that are joined with a probability above {_LEAST_DRAWN}"

    def table(self) -> tuple[list[str], list[list[Any]]]:
        rows = zip(self.names, self.shares.tolist(), strict=True)
        return ["from", *self.names], [[name, *row] for name, row in rows]
