"""The Network that users hold."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bene_ooc.model.structure import Structure
from bene_ooc.readers.networks import structure_of
from bene_ooc.results.result import Result
from bene_ooc.writers import files, libraries, pictures, report


class Network:
    """A Bayesian network structure with its score. `learn`, `order`, `score` and `load` make one."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def score(self) -> float:
        """In natural logs; higher is better."""
        return self._result.score

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no network within the constraints scores higher."""
        return self._result.optimal

    @property
    def upper_bound(self) -> float | None:
        """A score that no network within the constraints exceeds, if one is proved."""
        return self._result.upper_bound

    @property
    def optimal_up_to_parents(self) -> int | None:
        """A k such that no network with at most k parents per variable scores higher, if one is proved."""
        return self._result.optimal_up_to_parents

    @property
    def parents(self) -> dict[str, list[str]]:
        """Every variable's parents, in the data's column order."""
        return copy.deepcopy(self._result.parents)

    @property
    def arcs(self) -> list[tuple[str, str]]:
        """(parent, child) pairs."""
        return self._result.arcs

    @property
    def ordering(self) -> list[str]:
        """The variables, parents before their children."""
        return list(self._result.ordering)

    @property
    def local_scores(self) -> dict[str, float]:
        return dict(self._result.local_scores)

    @property
    def reversible_arcs(self) -> list[tuple[str, str]]:
        """The arcs that point the other way in an equivalent network that keeps the constraints."""
        return list(self._result.reversible)

    @property
    def score_losses(self) -> dict[tuple[str, str], float | None]:
        """The score lost by removing each arc alone. None where given scores lack the smaller parent set."""
        return dict(self._result.losses)

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """Each variable's `intercept`, `slopes` by parent, and `variance`. Empty for discrete data."""
        return copy.deepcopy(self._result.parameters)

    @property
    def run(self) -> dict[str, Any]:
        """Provenance, timings and the shares of the tables that were skipped."""
        return copy.deepcopy(self._result.run)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return copy.deepcopy(self._result.to_dict())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json, .csv, .adj.csv, .dot, .graphml, .txt (a model string), .bif, .svg or .png."""
        files.save(self._result, path)

    def to_networkx(self) -> Any:
        """A DiGraph whose edges carry `reversible` and `score_loss`."""
        return libraries.to_networkx(self._result)

    def to_pgmpy(self) -> Any:
        """A fitted LinearGaussianBayesianNetwork, or DiscreteBayesianNetwork with the levels as text."""
        return libraries.to_pgmpy(self._result)

    def __str__(self) -> str:
        return report.describe(self._result)

    def __repr__(self) -> str:
        size = f"{len(self._result.parents)} variables, {len(self.arcs)} arcs"
        caveat = ", not proved optimal" if report.caveats(self._result) else ""
        return f"<Network: {size}, score {self.score:.4f}{caveat}>"

    def _repr_svg_(self) -> str:
        return pictures.to_svg(self._result)


GivenNetwork = Network | Mapping[str, Sequence[str]] | Iterable[tuple[str, str]] | str | os.PathLike[str]


def structure(network: GivenNetwork) -> Structure:
    if isinstance(network, Network):
        return replace(Structure.of(network.parents), cuts=network._result.edges)
    return structure_of(network)
