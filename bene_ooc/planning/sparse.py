"""What a search of parent sets one by one will cost, by trying thinned shares of each size."""

import math
import random
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse import finder, known
from bene_ooc.bounds.parent_sets.sparse.search import Effort, Finds, Search, Share
from bene_ooc.bounds.parent_sets.sparse.stage import Level
from bene_ooc.model.given import WIDE_FAMILY
from bene_ooc.problem import Problem
from bene_ooc.tables.candidates import CandidateTable, join

_SIZES = 8  # among which the allowance is split
_TRIES = 4  # shares of a size
_OVERRUN = 8  # times an allowance, after which a try is given up
_MOST_KNOWN = 1 << 15


class SparseOutlook(NamedTuple):
    """The expected size of a search."""

    seconds: float
    change_points: float
    whole: bool  # or else these are only what its first sizes need


def sample(problem: Problem, bounds: bool, allowance: float, give_up: float, room: float) -> SparseOutlook:
    """Takes about `allowance` seconds, and stops once the search is past `give_up` seconds or its `room`."""
    level, found = Level(CandidateTable.empty(problem.n)), [np.empty(0, WIDE_FAMILY)]
    seconds, points, end = 0.0, 0.0, math.inf
    while not level.is_last(problem):
        size, guess = level.size + 1, level.next_seconds(problem.n)
        if seconds > give_up or time.monotonic() > end or finder.held_bytes(problem, size) > room:
            return SparseOutlook(seconds + guess, points, whole=False)
        trie = known.build(join(found)[:_MOST_KNOWN])
        search = Search(problem, Share(size, 1, 0), trie, bounds, lambda: None)
        families, scale, effort = _try_size(search, guess, allowance / _SIZES)
        found.append(families[:_MOST_KNOWN])
        seconds, points = seconds + effort.seconds, points + len(families) * scale
        level = level._replace(efforts=(*level.efforts, effort))
        end = min(end, time.monotonic() + _OVERRUN * allowance) if size else end  # past any compiling
    return SparseOutlook(seconds, points, whole=True)


def _try_size(search: Search, guess: float, allowance: float) -> tuple[np.ndarray, float, Effort]:
    """What a few shares find, the factor from that to all shares, and the effort."""
    size = search.share.size
    draw = random.Random(0)
    searcher = finder.Finder(search.problem, search.share.size)
    count = 1 << int(math.log2(max(guess * _TRIES / allowance, 1)))
    count = count if count > _TRIES else 1
    while True:
        count = min(count, 1 << 60)
        end = time.monotonic() + _OVERRUN * allowance if size > 1 and count < 1 << 60 else math.inf
        shares = (Share(size, count, number) for number in draw.sample(range(count), min(count, _TRIES)))
        with suppress(TimeoutError):
            found, efforts = zip(
                *(_finished(searcher.find(search._replace(share=s)), end) for s in shares), strict=True
            )
            reached, seconds = map(sum, zip(*efforts, strict=True))
            return join(found), count / len(found), Effort(reached, seconds / len(found))
        count *= 64


def most_parents(problem: Problem) -> int:
    """Within the cap, and within what the score can afford."""
    return min(problem.constraints.cap, (problem.counted and problem.function.most_parents) or problem.n)


def most_sets(problem: Problem) -> int:
    return sum(math.comb(problem.n, size) for size in range(most_parents(problem) + 1))


def _finished(finds: Finds, end: float) -> tuple[np.ndarray, Effort]:
    parts = [np.empty(0, WIDE_FAMILY)]
    while len(parts) < 3 or time.monotonic() < end:
        try:
            parts.append(next(finds))
        except StopIteration as last:
            return join(parts), last.value
    raise TimeoutError
