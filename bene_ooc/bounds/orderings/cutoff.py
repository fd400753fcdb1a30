"""The bounds of step 3: a good network, and tables that show which sets cannot lead to a better one."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.orderings import patterns, streamed
from bene_ooc.bounds.orderings.local_search import INFEASIBLE
from bene_ooc.bounds.orderings.pattern_kernels import Cutoff
from bene_ooc.bounds.orderings.patterns import Patterns, Projector
from bene_ooc.bounds.orderings.prices import Pricing, select
from bene_ooc.model.bits import has, mask_of
from bene_ooc.model.errors import DamagedError
from bene_ooc.model.given import FAMILY
from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.store.layout import Layout
from bene_ooc.tables.blocks import file_bytes
from bene_ooc.tables.candidates import CandidateTable, join
from bene_ooc.tables.orderings import precedence

MIN_VARIABLES = 24  # with fewer, all of step 3 takes less time than finding its bounds
_EFFORT_PER_SECOND = 1e9
_MOST_GROUP = 20
_EFFORT_PER_HELD = 2000  # with less for each change point, a working list of them is quicker
_MOST_STREAMED = 1 << 19  # in the working list, which is sorted anew whenever the prices move
_SETS_PER_PRICING = 40  # that step 3 fills in the time that one change point is priced
_PRICED_BYTES = 150  # a change point while it is priced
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


class FindCutoff(Stage):
    """One task, which leaves all that the blocks of step 3 need to drop their useless sets."""

    key, title = names.BOUNDS, "bounds of step 3"

    @property
    def applies(self) -> bool:
        return not self.layout.wide

    def waves(self, run: Run, candidates: CandidateTable, room: float = 0.0) -> Waves:
        """Returns whether step 3 has bounds. `room` is the disk that it could take without them."""
        if not run.store.exists(names.CUTOFF):
            needed = not self._all_fits(run, room)
            if not self._is_due(run) or (not needed and self._costs_too_much(run, candidates)):
                return False
            yield Begin(1)
            yield Wave([Task(names.CUTOFF, compute, (candidates, needed))])
        summary = run.store.summary(names.CUTOFF)
        if summary["lower"] is not None:
            yield (
                f"A quick search found a network with score {summary['lower']:.4f}; "
                f"none can exceed {summary['upper'] + summary['margin']:.4f}."
            )
        return True

    def _all_fits(self, run: Run, room: float) -> bool:
        blocks, size = 1 << run.index_bits, file_bytes(self.layout, self.layout.block_tiles)
        return blocks <= run.limits.blocks and 1.1 * blocks * size < room

    def _costs_too_much(self, run: Run, candidates: CandidateTable) -> bool:
        """Pricing so many change points takes longer than all of step 3, and they leave the bounds weak."""
        many = candidates.total > max(_MOST_STREAMED, (1 << self.problem.n) / _SETS_PER_PRICING)
        return many and not self.problem.constraints.restrictive and not run.store.exists(names.RESULT)

    def _is_due(self, run: Run) -> bool:
        """A run that finished without bounds stays as it is. Release 1.0.0 made no note of that."""
        if not is_worthwhile(self.problem, self.layout) or not run.store.exists(names.RESULT):
            return is_worthwhile(self.problem, self.layout)
        result = run.store.summary(names.RESULT)
        few = result["change_points"] <= min(max(self.layout.block_size // 8, 1 << 17), 1 << 22)  # its rule
        return result.get("cutoff", few or result["skipped"][names.SINK_SCORES] > 0)

    def inventory(self, run: Run) -> Inventory:
        return Inventory([names.CUTOFF] * (run.store.exists(names.CUTOFF) or self._is_due(run)))

    def memory(self, limits: Limits) -> Memory:
        priced = min(limits.priced, self.problem.n << self.problem.n - 1)
        return Memory(_PRICED_BYTES * priced * is_worthwhile(self.problem, self.layout), tasks=1)

    def cost(self, outlook: Outlook) -> Cost:
        return Cost(_seconds(self.problem) / 2 * is_worthwhile(self.problem, self.layout))

    def stored_limits(self, run: Run) -> Limits:
        with suppress(DamagedError), run.store.reader(names.CUTOFF) as reader:  # a lost list is made to fit
            return Limits(points=reader.length("families"), priced=reader.length("families"))
        return Limits()


def is_worthwhile(problem: Problem, layout: Layout) -> bool:
    constrained = problem.constraints.restrictive and problem.n > layout.block_bits
    return layout.bounds and (problem.n >= MIN_VARIABLES or constrained)


def table_entries(layout: Layout) -> int:
    """About the most entries in all pattern databases together. Small groups can double the gap."""
    return min(max(layout.block_size // 8, 1 << 19), 1 << 22)


def held_bytes(problem: Problem, layout: Layout, limits: Limits) -> int:
    """What `load` keeps."""
    families = min(limits.priced, limits.points, problem.n << problem.n - 1)
    return (FAMILY.itemsize * families + 8 * table_entries(layout)) * is_worthwhile(problem, layout)


def _seconds(problem: Problem, needed: bool = False) -> float:
    """The effort to spend: a few percent of step 3 without bounds, and never long.

    If the disk has no room for all sets, an unlucky search would stop the run, so it gets up to a second.
    """
    usual = 2.0 ** (problem.n - 31.5)
    return min(8.0, max(0.005, usual, min(32 * usual, 1.0) * needed))


def load(run: Run) -> tuple[Cutoff, np.ndarray | None]:
    """The cutoff, and the change points that can be in a network worth having, unless they are too many."""
    return run.workspace.shared("cutoff", lambda: _load(run))


def _load(run: Run) -> tuple[Cutoff, np.ndarray | None]:
    arrays, summary = run.store.read(names.CUTOFF)
    found = Patterns(*(arrays[key] for key in Patterns._fields))
    lower = (
        (INFEASIBLE if summary["lower"] is None else summary["lower"]) - summary["margin"] - run.problem.slack
    )
    places = found.places(np.arange(run.layout.tile_size)).astype(np.uint32)
    ties = arrays["children"], arrays["rivals"]
    cutoff = Cutoff(True, lower, found.groups, found.tables, places, found.clusters, found.prices, *ties)
    return cutoff, arrays.get("families")


class _Useful(NamedTuple):
    """The families that prices leave in play."""

    pricing: Pricing
    families: np.ndarray | None  # None if they are too many to hold
    uses: list[int]
    project: Projector
    largest_group: int


def compute(run: Run, candidates: CandidateTable, needed: bool) -> Written:
    n, before = run.problem.n, precedence(candidates.uses.tolist())
    effort = _seconds(run.problem, needed) * _EFFORT_PER_SECOND
    held = candidates.total <= min(run.limits.priced, max(_MOST_STREAMED, effort / _EFFORT_PER_HELD))
    useful = (_price_held if held else _price_streamed)(
        run, partial(_families, run, candidates, before), effort
    )
    size = min(useful.largest_group, table_entries(run.layout).bit_length() - 2, max(n - 10, (n + 1) // 2))
    found = patterns.build(useful.pricing, useful.project, size, tries=2 if n <= 32 else 6)
    lower, upper = (useful.pricing.lower, found.upper) if useful.pricing.feasible else (None, None)
    arrays = {**_tie_breaks(useful.uses, before, keep_ties=run.problem.slack > 0), **found._asdict()}
    if useful.families is not None and len(useful.families) <= run.limits.points:
        arrays = {"families": useful.families, **arrays}
    return run.store.write(
        names.CUTOFF, arrays, {"lower": lower, "upper": upper, "margin": useful.pricing.margin}
    )


def _price_held(run: Run, stream: streamed.Stream, effort: float) -> _Useful:
    n = run.problem.n
    pricing = Pricing(streamed.sorted_points(join(list(stream())), n), run.check_stop, run.problem.slack)
    pricing.anneal(effort)
    points = select(pricing.points, pricing.points.scores > INFEASIBLE, pricing.points.scores)
    families = streamed.to_families(points, np.arange(len(points.scores)))
    project = partial(patterns.project_held, points)
    return _Useful(pricing, families, _uses([families], n), project, _MOST_GROUP)


def _price_streamed(run: Run, stream: streamed.Stream, effort: float) -> _Useful:
    n, most = run.problem.n, run.limits.priced
    pricing = streamed.StreamedPricing(
        stream, n, min(most, _MOST_STREAMED), run.check_stop, run.problem.slack
    )
    pricing.anneal(effort)
    largest = min(_MOST_GROUP, max(most.bit_length() - 4, 1))  # its projection is a table per member
    families = _if_few(pricing.useful(), most)
    return _Useful(pricing, families, _uses(pricing.useful(), n), pricing.project, largest)


def _families(run: Run, candidates: CandidateTable, before: Sequence[int]) -> Iterator[np.ndarray]:
    """As further parents, the variables that must come first keep all other orderings out of step 3."""
    for part in candidates.segments(run):
        if any(before):
            part = part.view(np.uint8).copy().view(FAMILY)  # many times faster than field by field
            part["parents"] |= np.array(before)[part["child"]]
        yield part


def _if_few(useful: Iterator[np.ndarray], most: int) -> np.ndarray | None:
    parts = []
    for part in useful:
        parts.append(part)
        if (most := most - len(part)) < 0:
            return None
    return join(parts)


def _uses(parts: Iterable[np.ndarray], n: int) -> list[int]:
    uses = np.zeros(n, np.int64)
    for part in parts:
        firsts = np.flatnonzero(np.diff(part["child"].astype(np.int16), prepend=-1))
        np.bitwise_or.at(uses, part["child"][firsts], np.bitwise_or.reduceat(part["parents"], firsts))
    return uses.tolist()


def _tie_breaks(uses: Sequence[int], before: Sequence[int], keep_ties: bool) -> dict[str, np.ndarray]:
    """Step 4 peels off the lowest best sink of the last component, which rules out other tied orderings."""
    variables = range(len(before))
    # A child in a later component is gone by the time that a variable and the higher ones are peeled.
    children = [mask_of(v for v in variables if has(uses[v] & ~before[v], u)) for u in variables]
    higher = [mask_of(v for v in variables[u + 1 :] if before[v] == before[u]) for u in variables]
    return {"children": np.array(children), "rivals": np.array(higher) * (not keep_ties)}
