"""The k best equivalence classes."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from bene_ooc.api import solving
from bene_ooc.api.keywords import Arcs, Bins, Names, PathLike, public_like
from bene_ooc.api.learning import learn
from bene_ooc.api.network import Network
from bene_ooc.model.errors import import_extra
from bene_ooc.model.units import whole_number
from bene_ooc.problem import Problem
from bene_ooc.queries.protocol import Query
from bene_ooc.queries.top.query import BestClasses, Ranked
from bene_ooc.results.evidence import Scorer
from bene_ooc.results.ranking import OnDemand, Ranks
from bene_ooc.writers import files, ranking

_USUAL, _MOST = 10, 100_000


class Ranking(Sequence[Network]):
    """The best equivalence classes, best first, each as a Network. `top` makes one."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks = ranks

    @property
    def networks(self) -> list[Network]:
        return list(map(Network, self._ranks.results))

    @property
    def distances(self) -> list[float]:
        """How far each network's score lies below the first one's."""
        return self._ranks.distances

    @property
    def run(self) -> dict[str, Any]:
        """Provenance and timings."""
        return copy.deepcopy(self._ranks.run)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, with how each network differs from the first."""
        document = self._document()
        return copy.deepcopy(document | {"networks": list(document["networks"])})

    def _document(self) -> dict[str, Any]:
        return self._ranks.document()

    def to_pandas(self) -> Any:
        """A row for each network."""
        rows = ranking.rows(self._ranks, {name: name for name in self._ranks.results[0].parents})
        return import_extra("pandas", "stats", "to_pandas()").DataFrame(rows, columns=ranking.COLUMNS)

    def save(self, path: PathLike) -> None:
        """Write .json, .csv, .svg or .png."""
        files.save_as(path, self._ranks, ranking.WRITERS, "top")

    def __len__(self) -> int:
        return len(self._ranks.results)

    def __getitem__(self, place: Any) -> Any:
        chosen = self._ranks.results[place]
        return list(map(Network, chosen)) if isinstance(place, slice) else Network(chosen)

    def __str__(self) -> str:
        return ranking.describe(self._ranks)

    def __repr__(self) -> str:
        return f"<Ranking: {len(self)} networks, within {self.distances[-1]:.4f} of the best>"

    def _repr_svg_(self) -> str:
        return ranking.to_svg(self._ranks)


@public_like(learn)
def top(
    data: Any,
    score: str = "bdeu",
    ess: float | None = None,
    *,
    k: int = _USUAL,
    alpha_mu: float | None = None,
    alpha_w: float | None = None,
    arc_penalty: float = 0.0,
    max_parents: int | None = None,
    require: Arcs | None = None,
    forbid: Arcs | None = None,
    tiers: Iterable[Names] | None = None,
    constraints: PathLike | None = None,
    blacklist: PathLike | Arcs | None = None,
    whitelist: PathLike | Arcs | None = None,
    columns: Names | None = None,
    drop: Names | None = None,
    no_header: bool = False,
    sheet: str | int | None = None,
    missing: str = "error",
    na: str | Sequence[str] | None = None,
    discretize: int | None = None,
    binning: str = "width",
    bins: Bins | None = None,
    merge_case: bool = False,
    accept_many_levels: bool = False,
    weights: str | None = None,
    intervention: str | None = None,
    run_dir: PathLike | None = None,
    block_size: int | str | None = None,
    no_bounds: bool = False,
    memory: int | str | None = None,
    disk: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    free_tables: bool = False,
    time_limit: float | str | None = None,
    out: PathLike | Iterable[PathLike] | None = None,
    progress: bool = False,
) -> Ranking:
    """The k best equivalence classes; or graphs, under a score that tells equivalent ones apart.

    Args:
        k: How many. There may be fewer.
        time_limit: Seconds, or a text like "10m". Stop with an error if the run is not finished by then.
    """
    options = dict(locals())
    query = _query(options)
    return solving.answer(query, *solving.prepare(options, "top"), options, present)


def query_for(problem: Problem, options: Mapping[str, Any]) -> tuple[Query, Problem]:
    return _query(options), problem


def _query(options: Mapping[str, Any]) -> BestClasses:
    return BestClasses(whole_number(options.get("k", _USUAL), "-k", 1, _MOST))


def present(problem: Problem, ranked: Ranked) -> Ranking:
    make = partial(solving.result_of, problem, scorer=Scorer(problem.source, problem.score))
    return Ranking(Ranks(OnDemand(make, ranked.networks), ranked.run))
