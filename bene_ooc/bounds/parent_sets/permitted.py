"""The search of step 1 where only the constraints prune."""

import numpy as np

from bene_ooc.jit.compiler import kernel, popcount
from bene_ooc.model.bits import has, members, rounded_down
from bene_ooc.model.rules import Rules
from bene_ooc.problem import Problem
from bene_ooc.scores.protocol import IntervalSearch


def search_of(problem: Problem, child: int, interval_bounds: bool) -> IntervalSearch:
    return problem.function.search(child) if interval_bounds else PermittedSets(problem.rules[child])


class PermittedSets:
    """Lists the groups that hold a permitted parent set, whatever the score."""

    def __init__(self, rules: Rules) -> None:
        self._optional = rules.allowed & ~rules.required
        self._most = rules.max_parents - rules.required.bit_count()

    def start(self, bits: int, after: int, closely: bool = False) -> None:
        self._free, self._after, self._next = rounded_down(self._optional, bits), after, 0

    def advance(self, out: np.ndarray) -> tuple[int, int | None]:
        count, self._next = _list_sets(self._free, self._most, (self._next, self._after), out)
        return count, self._next - 1 if self._next else None

    def probe(self, sets: np.ndarray, pruned_at: np.ndarray) -> None:
        taken, pruned_at[:] = np.zeros_like(sets), -1
        for bit in reversed(members(self._optional)):
            taken += has(sets, bit)
            pruned_at[(taken > self._most) & (pruned_at < 0)] = bit


@kernel
def _list_sets(free: int, most: int, place: tuple[int, int], out: np.ndarray) -> tuple[int, int]:
    """Subsets of `free` with at most `most` members, ascending. Returns their number, and the next or 0."""
    (chosen, after), count = place, 0
    while count < len(out):
        out[count] = chosen
        count += chosen > after
        chosen = (chosen | ~free) + 1 & free
        while popcount(chosen) > most:  # so are all that only add lower members
            chosen = (chosen | ~free) + (chosen & -chosen) & free
        if chosen == 0:
            break
    return count, chosen
