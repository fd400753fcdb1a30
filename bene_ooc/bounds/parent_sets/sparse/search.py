"""What a task of the sparse step 1 is asked, and what it reports."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse.known import Known
from bene_ooc.problem import Problem

BATCH = 1 << 14  # the most families that a search yields at a time


class Effort(NamedTuple):
    """What a search met. Where no share of a size reaches a set, no larger set is a change point either."""

    reached: int
    seconds: float  # that all shares of the size would take on one core, reckoned from counts and not a clock


# Yields the permitted families that no known subset beats.
Finds = Generator[np.ndarray, None, Effort]


class Share(NamedTuple):
    """One of the equal parts of all parent sets of a size."""

    size: int
    among: int  # a power of two
    number: int


class Search(NamedTuple):
    """A task's problem and share."""

    problem: Problem
    share: Share
    known: Known
    bounds: bool
    check_stop: Callable[[], None]
