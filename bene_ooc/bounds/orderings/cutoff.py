"""The bounds of step 3: a good network, and tables that show which sets cannot lead to a better one."""

from collections.abc import Sequence

import numpy as np

from bene_ooc.bounds.orderings import patterns
from bene_ooc.bounds.orderings.local_search import INFEASIBLE
from bene_ooc.bounds.orderings.pattern_kernels import Cutoff
from bene_ooc.bounds.orderings.patterns import Patterns
from bene_ooc.bounds.orderings.prices import Pricing, per_family, select
from bene_ooc.model.dataset import FAMILY
from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Job, Layout
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.tables.candidates import Sources, join, segments
from bene_ooc.tables.points import Points

MIN_VARIABLES = 24  # with fewer, all of step 3 takes less time than finding its bounds
_EFFORT_PER_SECOND = 1e9
_MOST_GROUP = 20
_NO_MASKS, _NO_SCORES = np.empty(0, np.int64), np.empty(0)
NONE = Cutoff(
    False,
    -np.inf,
    _NO_MASKS,
    _NO_SCORES,
    np.empty((0, 0), np.uint32),
    _NO_MASKS,
    _NO_SCORES,
    _NO_MASKS,
    _NO_MASKS,
)


def is_worthwhile(problem: Problem, layout: Layout) -> bool:
    constrained = problem.constraints.restrictive and problem.n > layout.block_bits
    return layout.bounds and (problem.n >= MIN_VARIABLES or constrained)


def seconds(problem: Problem) -> float:
    """The effort to spend: a few percent of step 3 without bounds, and never long."""
    return min(8.0, max(0.005, 2.0 ** (problem.n - 31.5)))


def load(job: Job) -> tuple[Cutoff, np.ndarray]:
    """The cutoff, and the change points that can be in an optimal network."""
    return job.shared("cutoff", _load)


def _load(job: Job) -> tuple[Cutoff, np.ndarray]:
    arrays, summary = job.store.read(names.CUTOFF)
    families, children, rivals = (arrays.pop(key) for key in ("families", "children", "rivals"))
    found = Patterns(**arrays)
    lower = (INFEASIBLE if summary["lower"] is None else summary["lower"]) - summary["margin"]
    places = found.places(np.arange(job.layout.tile_size)).astype(np.uint32)
    return Cutoff(
        True, lower, found.groups, found.tables, places, found.clusters, found.prices, children, rivals
    ), families


def compute(job: Job, sources: Sources, before: Sequence[int]) -> Written:
    n, families = job.problem.n, join(list(segments(job, sources)))
    # As further parents, the variables that must come first keep all other orderings out of step 3.
    families["parents"] |= np.array(before)[families["child"]]
    pricing = Pricing(_sort(families, n), job.check_stop)
    del families
    pricing.anneal(seconds(job.problem) * _EFFORT_PER_SECOND)
    points = select(pricing.points, pricing.points.scores > INFEASIBLE, pricing.points.scores)
    # All tables together have at most least_capacity entries, or about that.
    size = min(_MOST_GROUP, job.layout.least_capacity.bit_length() - 2, max(n - 10, (n + 1) // 2))
    found = patterns.build(pricing, points, size, tries=2 if n <= 32 else 6)
    families = np.empty(len(points.scores), FAMILY)
    families["child"], families["parents"] = per_family(np.arange(n), points), points.parents
    families["score"] = points.scores
    summary = {
        "lower": pricing.lower if pricing.feasible else None,
        "upper": found.upper if pricing.feasible else None,
        "margin": pricing.margin,
    }
    arrays = {"families": families, **_tie_breaks(families, before), **found._asdict()}
    return job.store.write(names.CUTOFF, arrays, summary)


def _tie_breaks(families: np.ndarray, before: Sequence[int]) -> dict[str, np.ndarray]:
    """Step 4 peels off the lowest best sink of the last component, which rules out other tied orderings."""
    variables = range(len(before))
    uses = [
        int(np.bitwise_or.reduce(families["parents"][families["child"] == v])) & ~before[v] for v in variables
    ]
    # A child in a later component is gone by the time that a variable and its rivals are peeled.
    children = [sum(1 << v for v in variables if uses[v] >> u & 1) for u in variables]
    rivals = [sum(1 << v for v in variables[u + 1 :] if before[v] == before[u]) for u in variables]
    return {"children": np.array(children), "rivals": np.array(rivals)}


def _sort(families: np.ndarray, n: int) -> Points:
    """Each child's families, best first, then an empty set that stands for having none."""
    children = np.concatenate((families["child"], np.arange(n, dtype=np.uint8)))
    scores = np.concatenate((families["score"], np.full(n, INFEASIBLE)))
    order = np.lexsort((-scores, children))
    parents = np.concatenate((families["parents"], np.zeros(n, np.int64)))
    return Points(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order])
