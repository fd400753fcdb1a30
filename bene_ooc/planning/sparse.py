"""What a search of parent sets one by one will cost, by trying thinned shares of each size."""

import math
import random
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse import finder, known
from bene_ooc.bounds.parent_sets.sparse.search import Effort, Finds, Search, Share
from bene_ooc.bounds.parent_sets.sparse.stage import Level
from bene_ooc.model.given import WIDE_FAMILY
from bene_ooc.planning.memory import LEAST_LIMITS
from bene_ooc.problem import Problem
from bene_ooc.tables.candidates import CandidateTable, join

_SIZES = 8  # among which the allowance is split
_TRIES = 4  # shares of a size


class SparseOutlook(NamedTuple):
    """The expected size of a search. If it was given up, these are what its first sizes need."""

    seconds: float
    change_points: float
    held_bytes: int = 0  # by a worker


def sample(problem: Problem, bounds: bool, allowance: float, give_up: float, room: float) -> SparseOutlook:
    """Takes about `allowance` seconds, and stops once the search is past `give_up` seconds or its `room`."""
    level, found, points = Level(CandidateTable.empty(problem.n)), [np.empty(0, WIDE_FAMILY)], 0.0
    seconds, held, draw = 0.0, 0, random.Random(0)
    while seconds < give_up and not level.is_last(problem):
        size, guess = level.size + 1, level.next_seconds(problem.n)
        if (held := finder.held_bytes(problem, size)) > room:
            return SparseOutlook(seconds + guess, points, held)
        count = 1 << min(int(math.log2(max(guess * _SIZES * _TRIES / allowance, 1))), 60)
        count, efforts = count if count > _TRIES else 1, list[Effort]()
        trie, search = known.build(join(found)[: LEAST_LIMITS.priced // 4]), finder.Finder(problem, size)
        for number in draw.sample(range(count), min(count, _TRIES)):
            share = Share(size, count, number)
            families, effort = _finished(search.find(Search(problem, share, trie, bounds, lambda: None)))
            points += len(families) * count / min(count, _TRIES)
            found.append(families[: LEAST_LIMITS.priced // 4])
            efforts.append(effort)
        effort = Effort(
            sum(each.reached for each in efforts), float(np.mean([each.seconds for each in efforts]))
        )
        level, seconds = level._replace(efforts=(*level.efforts, effort)), seconds + effort.seconds
    return SparseOutlook(seconds, points, held)


def most_sets(problem: Problem) -> int:
    """The parent sets within the cap."""
    return sum(math.comb(problem.n, size) for size in range(problem.constraints.cap + 1))


def _finished(finds: Finds) -> tuple[np.ndarray, Effort]:
    parts = [np.empty(0, WIDE_FAMILY)]
    while True:
        try:
            parts.append(next(finds))
        except StopIteration as end:
            return join(parts), end.value
