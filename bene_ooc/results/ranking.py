"""The best equivalence classes, each against the first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bene_ooc.model.structure import Structure
from bene_ooc.results.comparison import Differences
from bene_ooc.results.result import FORMAT, Result


@dataclass(eq=False)
class OnDemand(Sequence[Result]):
    """Results that are made when asked for, since each takes many times the memory of its graph."""

    make: Callable[[Any], Result]
    graphs: Sequence[Any]

    def __len__(self) -> int:
        return len(self.graphs)

    def __getitem__(self, place: Any) -> Any:
        chosen = self.graphs[place]
        return OnDemand(self.make, chosen) if isinstance(place, slice) else self.make(chosen)


@dataclass(eq=False)
class Ranks:
    """A network of each class, best first."""

    results: Sequence[Result]
    run: dict[str, Any]

    @cached_property
    def of_graphs(self) -> bool:
        """Whether the score tells equivalent graphs apart."""
        score = self.results[0].criterion
        return score is None or not score.equivalent

    @cached_property
    def distances(self) -> list[float]:
        scores = [each.score for each in self.results]
        return [max(scores[0] - score, 0.0) for score in scores]

    def listed(self) -> Iterator[tuple[Result, float, Differences]]:
        """Each network with its distance and its differences from the first."""
        best = self._pattern(self.results[0])
        for result, distance in zip(self.results, self.distances, strict=True):
            yield result, distance, Differences.of(self._pattern(result), best, as_graphs=True)

    def _pattern(self, result: Result) -> Structure:
        links = [] if self.of_graphs else result.reversible
        return Structure(list(result.parents), [arc for arc in result.arcs if arc not in links], links)

    def document(self) -> dict[str, Any]:
        """The JSON form. Its networks come one by one, since all at once could outgrow the memory."""
        return {"format": FORMAT, "of_graphs": self.of_graphs, "networks": self._networks(), "run": self.run}

    def _networks(self) -> Iterator[dict[str, Any]]:
        for result, distance, found in self.listed():
            differs = {
                key: value for key, value in found.to_dict().items() if key not in ("shared", "as_graphs")
            }
            yield result.to_dict() | {"distance": distance, "differences": differs}
