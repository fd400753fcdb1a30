"""How often each arc comes back when the rows are resampled."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from bene_ooc.api import solving
from bene_ooc.api.keywords import Arcs, Bins, Names, PathLike, public_like
from bene_ooc.api.learning import learn
from bene_ooc.api.network import Network
from bene_ooc.api.uncertainty import Uncertainty
from bene_ooc.model.errors import InputError, import_extra
from bene_ooc.model.graphs import topological_order
from bene_ooc.model.units import whole_number
from bene_ooc.problem import Problem
from bene_ooc.queries.bootstrap import Resampled, Resampling
from bene_ooc.queries.protocol import Query
from bene_ooc.results.bootstrap import ArcStrengths
from bene_ooc.results.result import Evaluated

_USUAL, _MOST = 200, 100_000


class Bootstrap(Uncertainty[ArcStrengths]):
    """What the best networks of many resamples have in common. `bootstrap` makes one."""

    _command = "bootstrap"

    @property
    def strength(self) -> dict[str, dict[str, float]]:
        """[a][b]: the share of the resamples in which a and b are joined."""
        return self._result.nested(self._result.joined)

    @property
    def direction(self) -> dict[str, dict[str, float]]:
        """[a][b]: the share of those with a -> b, where a reversible arc counts half."""
        return self._result.nested(self._result.direction)

    @property
    def threshold(self) -> float:
        """The strength that an arc of the averaged network exceeds."""
        return self._result.threshold

    @property
    def parents(self) -> dict[str, list[str]]:
        """Of the averaged network."""
        return self._result.parents

    @property
    def network(self) -> Network:
        """The averaged network, scored and fitted on the whole data. It is not proved optimal."""
        problem, column = self._result.problem, self._result.names.index
        families = [list(map(column, own)) for own in self.parents.values()]
        ordering = list(map(column, topological_order(self.parents)))
        return Network(
            Evaluated(
                problem.source, problem.score, problem.constraints, families, ordering, problem.arc_penalty
            )
        )

    def to_pandas(self) -> Any:
        """A row for each ordered pair, with the columns `from`, `to`, `strength` and `direction`."""
        header, rows = self._result.table()
        return import_extra("pandas", "stats", "to_pandas()").DataFrame(rows, columns=header)

    def __repr__(self) -> str:
        return f"<Bootstrap: {self._result.samples} resamples, threshold {self.threshold:.4g}>"


@public_like(learn)
def bootstrap(
    data: Any,
    score: str = "bdeu",
    ess: float | None = None,
    *,
    samples: int = _USUAL,
    seed: int = 0,
    threshold: float | None = None,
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
) -> Bootstrap:
    """The best network of each of many resamples of the rows, and how often each arc is among them.

    Args:
        samples: The number of resamples.
        seed: Decides them. The same seed gives the same answer.
        threshold: The strength that an arc of the averaged network must exceed. By default it is estimated.
        time_limit: Seconds, or a text like "10m". Stop with an error if the run is not finished by then.
    """
    options = dict(locals())
    _query(options)  # before the data is read
    problem, resources = solving.prepare(options, "bootstrap")
    return solving.answer(*query_for(problem, options), resources, options, present)


def query_for(problem: Problem, options: Mapping[str, Any]) -> tuple[Query, Problem]:
    if not problem.counted:
        raise InputError("a file of local scores has no rows to resample: give bootstrap the data itself")
    return _query(options), problem


def _query(options: Mapping[str, Any]) -> Resampling:
    threshold = options.get("threshold")
    if threshold is not None and (
        isinstance(threshold, bool) or not isinstance(threshold, Real) or not 0 <= float(threshold) <= 1
    ):
        raise InputError(f"--threshold must be a number from 0 to 1, like 0.85, not {threshold!r}")
    samples = whole_number(options.get("samples", _USUAL), "--samples", 1, _MOST)
    seed = whole_number(options.get("seed", 0), "--seed", 0)
    return Resampling(samples, seed, None if threshold is None else float(threshold))


def present(problem: Problem, found: Resampled) -> Bootstrap:
    sources, query = found.sources(problem.source), found.query
    return Bootstrap(ArcStrengths.of(problem, found.parents, sources, found.run, query.seed, query.threshold))
