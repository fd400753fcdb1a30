"""All that is known about a network, in the shape of its JSON form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bene_ooc.model import graphs as network
from bene_ooc.model.constraints import Arc, Constraints
from bene_ooc.model.dataset import Dataset, Source
from bene_ooc.model.errors import InputError
from bene_ooc.model.measurements import Measurements
from bene_ooc.model.proof import Proof
from bene_ooc.results.evidence import Counts, Scorer, linear_fit, reversible_under
from bene_ooc.scores.protocol import Score
from bene_ooc.scores.registry import describe_score, parse_score

FORMAT = 1


@dataclass(eq=False)
class Result:
    """Made by `Evaluated` from the data, or by `Stored` from a file."""

    parents: dict[str, list[str]]
    ordering: list[str]
    criterion: Score | None
    local_scores: dict[str, float]
    levels: dict[str, list[str]]  # empty without data
    edges: dict[str, list[float]]
    run: dict[str, Any] = field(default_factory=dict)
    arc_penalty: float = 0.0
    proof: Proof | None = None  # None for a network that no search returned

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"proof": _proof_of({"run": state["run"]}), **state})

    @property
    def score(self) -> float:
        return math.fsum(self.local_scores.values())

    @property
    def optimal(self) -> bool:
        return self.proof is not None and self.proof.optimal

    @property
    def upper_bound(self) -> float | None:
        if self.optimal:
            return self.score
        if self.proof is None or self.proof.upper_bound is None or not math.isfinite(self.proof.upper_bound):
            return None
        return max(float(self.proof.upper_bound), self.score)  # the search's score was on the grid

    @property
    def optimal_up_to_parents(self) -> int | None:
        return self.proof.optimal_up_to_parents if self.proof else None

    @property
    def arcs(self) -> list[Arc]:
        return network.arcs_of(self.parents)

    @cached_property
    def reversible(self) -> list[Arc]:
        raise NotImplementedError

    @cached_property
    def losses(self) -> dict[Arc, float | None]:
        raise NotImplementedError

    @cached_property
    def counts(self) -> dict[str, Counts]:
        raise NotImplementedError

    @cached_property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """Each variable's intercept, slopes and variance, under a Gaussian score."""
        return {}

    def probabilities(self, name: str) -> np.ndarray:
        if name not in self.counts:
            raise InputError(
                "this network has no counts to fit parameters to: learn it from data, "
                "or load a file that `--out FILE.json` wrote"
            )
        shape = [len(self.levels[v]) for v in (*self.parents[name], name)]
        ess = self.criterion.parameters["ess"] if self.criterion and self.criterion.name == "bdeu" else None
        return self.counts[name].probabilities(name, shape, ess or 1.0)

    def to_dict(self, complete: bool = False) -> dict[str, Any]:
        """`complete` adds what fitting parameters needs."""
        document: dict[str, Any] = {
            "format": FORMAT,
            "score": self.score,
            "score_name": self.criterion and self.criterion.name,
            **describe_score(self.criterion),
            "arc_penalty": self.arc_penalty,
            "searched": self.proof is not None,
            "optimal": self.optimal,
            "upper_bound": self.upper_bound,
            "optimal_up_to_parents": self.optimal_up_to_parents,
            "parents": self.parents,
            "ordering": self.ordering,
            "local_scores": self.local_scores,
            "arcs": [
                {"from": a, "to": b, "reversible": (a, b) in self.reversible, "score_loss": self.losses[a, b]}
                for a, b in self.arcs
            ],
            **({"parameters": self.parameters} if self.parameters else {}),
            "bin_edges": self.edges,
            "run": self.run,
        }
        if complete:
            document |= {"levels": self.levels, "counts": {name: vars(c) for name, c in self.counts.items()}}
        return document


class Evaluated(Result):
    """Scored from the data by the plain formulas. What only some callers need is worked out when asked."""

    def __init__(
        self,
        source: Source,
        criterion: Score | None,
        constraints: Constraints,
        families: Sequence[Sequence[int]],
        ordering: Sequence[int],
        arc_penalty: float = 0.0,
        scorer: Scorer | None = None,
    ) -> None:
        """Many networks on one source can share a `scorer`."""
        names, data = source.names, source if isinstance(source, Dataset) else None
        self._source, self._constraints, self._families = source, constraints, families
        self._scorer = scorer or Scorer(source, criterion)
        super().__init__(
            parents={name: [names[u] for u in own] for name, own in zip(names, families, strict=True)},
            ordering=[names[v] for v in ordering],
            criterion=criterion,
            local_scores={
                names[v]: self._scorer(v, own) - arc_penalty * len(own) for v, own in enumerate(families)
            },
            levels=dict(zip(names, map(list, data.levels), strict=True)) if data else {},
            edges=data.edges if data else {},
            arc_penalty=arc_penalty,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_scorer": Scorer(state["_source"], state["criterion"]), **state})

    @cached_property
    def reversible(self) -> list[Arc]:
        return reversible_under(self._source, self._constraints, self.parents)

    @cached_property
    def parameters(self) -> dict[str, dict[str, Any]]:
        data = self._source
        if not isinstance(data, Measurements):
            return {}
        return {data.names[v]: linear_fit(data, v, own) for v, own in enumerate(self._families)}

    @cached_property
    def losses(self) -> dict[Arc, float | None]:
        names, losses = self._source.names, dict[Arc, float | None]()
        for v, own in enumerate(self._families):
            for u in own:
                without = self._scorer(v, [w for w in own if w != u])
                without -= self.arc_penalty * (len(own) - 1)
                losses[names[u], names[v]] = (
                    self.local_scores[names[v]] - without if without > -math.inf else None
                )
        return losses

    @cached_property
    def counts(self) -> dict[str, Counts]:
        data = self._source
        if not isinstance(data, Dataset):
            return {}
        return {data.names[v]: Counts.of(data, v, own) for v, own in enumerate(self._families)}


def _proof_of(document: Mapping[str, Any]) -> Proof | None:
    if "searched" not in document:  # release 1.0.0 proved all that it learned, and only that has a run
        return Proof() if document["run"] else None
    if not document["searched"]:
        return None
    return Proof(document["optimal"], document["upper_bound"], document["optimal_up_to_parents"])


class Stored(Result):
    """Read from the JSON form."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        super().__init__(
            parents={name: list(own) for name, own in document["parents"].items()},
            ordering=list(document["ordering"]),
            criterion=document["score_name"] and parse_score(document["score_name"], document),
            local_scores={name: float(document["local_scores"][name]) for name in document["parents"]},
            levels=document.get("levels", {}),
            edges=document["bin_edges"],
            run=document["run"],
            arc_penalty=document.get("arc_penalty", 0.0),
            proof=_proof_of(document),
        )
        arcs = {(arc["from"], arc["to"]): arc for arc in document["arcs"]}
        self.reversible = [arc for arc in self.arcs if arcs[arc]["reversible"]]
        self.losses = {arc: arcs[arc]["score_loss"] for arc in self.arcs}
        self.parameters = document.get("parameters", {})
        self.counts = {name: Counts(**counts) for name, counts in document.get("counts", {}).items()}
