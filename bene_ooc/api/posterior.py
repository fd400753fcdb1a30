"""The probability of every arc."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from bene_ooc.api import solving
from bene_ooc.api.keywords import Arcs, Bins, Names, PathLike, public_like
from bene_ooc.api.learning import learn
from bene_ooc.api.uncertainty import Uncertainty
from bene_ooc.model.errors import InputError, import_extra, suggest
from bene_ooc.problem import Problem
from bene_ooc.queries.posterior.query import SWEEPS, ArcPosterior, Summed
from bene_ooc.queries.protocol import Query
from bene_ooc.results.uncertainty import ArcProbabilities

_TOLERANCE, _LEAST_TOLERANCE = 1e-5, 1e-15


class Posterior(Uncertainty[ArcProbabilities]):
    """The posterior probability of every arc. `posterior` makes one."""

    _command = "posterior"

    @property
    def probabilities(self) -> dict[str, dict[str, float]]:
        """By parent, and then by child."""
        return self._result.nested(self._result.shares)

    @property
    def error(self) -> float:
        """A proved limit on the error of each probability."""
        return self._result.error

    @property
    def log_total(self) -> float:
        """ln of the sum of exp(score) over all graphs, each counted as often as the prior says."""
        return self._result.log_total

    @property
    def prior(self) -> str:
        return self._result.prior

    def to_pandas(self) -> Any:
        """The probabilities, with a row for each parent and a column for each child."""
        pandas, names = import_extra("pandas", "stats", "to_pandas()"), list(self._result.names)
        frame = pandas.DataFrame(self._result.shares.copy(), names, names)
        return frame.rename_axis(index="from", columns="to")

    def __repr__(self) -> str:
        return f"<Posterior: {len(self._result.names)} variables, prior {self.prior}, error {self.error:.1e}>"


@public_like(learn)
def posterior(
    data: Any,
    score: str = "bdeu",
    ess: float | None = None,
    *,
    prior: str = "order",
    tolerance: float = _TOLERANCE,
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
) -> Posterior:
    """The posterior probability of every arc, summed over all networks.

    Args:
        prior: "order" counts a graph once per ordering that it fits. "graph" counts it once, and is slower.
        tolerance: The error to allow in each probability. A larger one keeps fewer parent sets.
        time_limit: Seconds, or a text like "10m". Stop with an error if the sums are not finished by then.
    """
    options = dict(locals())
    query = _query(options)
    problem, resources = solving.prepare(options, "posterior")
    return solving.answer(query, query.posed(problem), resources, options, present)


def query_for(problem: Problem, options: Mapping[str, Any]) -> tuple[Query, Problem]:
    query = _query(options)
    return query, query.posed(problem)


def _query(options: Mapping[str, Any]) -> ArcPosterior:
    prior, tolerance = options.get("prior") or "order", options.get("tolerance")
    tolerance = _TOLERANCE if tolerance is None else tolerance
    if not isinstance(prior, str) or prior not in SWEEPS:
        raise InputError(f"--prior cannot be {prior!r}: {suggest(prior, SWEEPS)}")
    if not isinstance(tolerance, Real) or not _LEAST_TOLERANCE <= float(tolerance) < 1:
        raise InputError(
            f"--tolerance must be a number from {_LEAST_TOLERANCE:g} to below 1, like 1e-5, not {tolerance!r}"
        )
    return ArcPosterior(prior, float(tolerance))


def present(problem: Problem, summed: Summed) -> Posterior:
    shares = np.zeros((len(problem.source.names),) * 2)
    shares[np.ix_(problem.variables, problem.variables)] = summed.probabilities
    prior, tolerance = summed.query.prior, summed.query.tolerance
    return Posterior(
        ArcProbabilities(problem, shares, summed.run, prior, tolerance, summed.error, summed.log_total)
    )
