"""The best equivalence classes, each against the first."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bene_ooc.model.structure import Structure
from bene_ooc.results.comparison import Differences
from bene_ooc.results.result import FORMAT, Result


@dataclass(eq=False)
class Ranks:
    """A network of each class, best first."""

    results: list[Result]
    run: dict[str, Any]

    @property
    def of_graphs(self) -> bool:
        """Whether the score tells equivalent graphs apart."""
        score = self.results[0].criterion
        return score is None or not score.equivalent

    @property
    def distances(self) -> list[float]:
        return [max(self.results[0].score - each.score, 0.0) for each in self.results]

    @cached_property
    def differences(self) -> list[Differences]:
        best = self._pattern(self.results[0])
        return [Differences.of(self._pattern(each), best, as_graphs=True) for each in self.results]

    def _pattern(self, result: Result) -> Structure:
        links = [] if self.of_graphs else result.reversible
        return Structure(list(result.parents), [arc for arc in result.arcs if arc not in links], links)

    def to_dict(self) -> dict[str, Any]:
        networks = []
        for result, distance, found in zip(self.results, self.distances, self.differences, strict=True):
            differs = {
                key: value for key, value in found.to_dict().items() if key not in ("shared", "as_graphs")
            }
            networks.append(result.to_dict() | {"distance": distance, "differences": differs})
        return {"format": FORMAT, "of_graphs": self.of_graphs, "networks": networks, "run": self.run}
