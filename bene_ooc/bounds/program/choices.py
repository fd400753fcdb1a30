"""The families among which the variables of one component choose."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from bene_ooc.bounds.orderings import local_search
from bene_ooc.bounds.orderings.local_search import INFEASIBLE
from bene_ooc.model.given import families_of, from_flags, parent_words, sizes_of, to_flags, to_masks
from bene_ooc.model.graphs import component_keys
from bene_ooc.tables.points import Points


@dataclass(frozen=True, eq=False)
class Choices:
    """Families by child, best first. Ties go to fewer parents, and then to the lower mask."""

    n: int
    children: np.ndarray
    words: np.ndarray  # [family, word] of its parents
    scores: np.ndarray

    @classmethod
    def of(cls, families: np.ndarray, n: int) -> "Choices":
        return cls(n, families["child"], parent_words(families), families["score"])._sorted()

    def _sorted(self) -> "Choices":
        masks = self.words.view(np.uint64).T
        return self.only(np.lexsort((*masks, sizes_of(self.words), -self.scores, self.children)))

    def __len__(self) -> int:
        return len(self.scores)

    def only(self, kept: np.ndarray) -> "Choices":
        return Choices(self.n, self.children[kept], self.words[kept], self.scores[kept])

    def families(self, places: np.ndarray | slice = np.s_[:]) -> np.ndarray:
        return families_of(self.children[places], self.words[places], self.scores[places])

    @cached_property
    def starts(self) -> np.ndarray:
        return np.searchsorted(self.children, np.arange(self.n + 1))

    def components(self) -> list[list[int]]:
        """The strong components of the graph of all these families, parents first. No cycle joins two."""
        uses = np.zeros((self.n, 2), np.int64)
        np.bitwise_or.at(uses, self.children, self.words)
        key = component_keys(to_masks(uses)).__getitem__
        return [list(own) for _, own in groupby(sorted(range(self.n), key=key), key)]

    def among(self, variables: Sequence[int]) -> "Choices":
        """Of these variables, numbered anew, if all other parents are free to be had."""
        own = self.only(np.isin(self.children, variables))
        words = from_flags(to_flags(own.words, self.n)[:, variables])
        children = np.searchsorted(variables, own.children).astype(np.uint8)
        order = np.lexsort((*words.T, children))  # stable, so the best of equal sets comes first
        same = (np.diff(children[order]) == 0) & (np.diff(words[order], axis=0) == 0).all(axis=1)
        kept = np.sort(order[np.concatenate(([True], ~same))[: len(order)]])
        return Choices(len(variables), children, words, own.scores).only(kept)._sorted()

    def best_in(self, ordering: Sequence[int] | np.ndarray) -> np.ndarray:
        """Step 5: each variable's best family among its predecessors, or -1."""
        places = np.argsort(ordering)
        before = from_flags(places[None, :] < places[:, None])
        usable = np.append(np.flatnonzero(~(self.words & ~before[self.children]).any(axis=1)), len(self))
        first = usable[np.searchsorted(usable, self.starts[:-1])]
        return np.where(first < self.starts[1:], first, -1)

    def score_of(self, ordering: Sequence[int] | np.ndarray) -> float:
        chosen = self.best_in(ordering)
        return float(self.scores[chosen].sum()) if chosen.min() >= 0 else -np.inf

    def greedy_ordering(self, regrets: np.ndarray) -> np.ndarray | None:
        """Always place the variable with the least regret among those placed. None if no graph exists."""
        placed, ordering = np.zeros((1, self.n), bool), list[int]()
        while len(ordering) < self.n:
            free = ~from_flags(placed)[0]
            missing = (self.words[:, 0] & free[0]) | (self.words[:, 1] & free[1])
            ready = (missing == 0) & ~placed[0, self.children]
            if not ready.any():
                return None
            ordering.append(int(self.children[np.where(ready, regrets, np.inf).argmin()]))
            placed[0, ordering[-1]] = True
        return np.array(ordering)

    def searched(self, start: np.ndarray, kicks: np.ndarray, effort: float) -> np.ndarray:
        """An ordering that is at least as good as `start`, by local search."""
        found = local_search.search(*self._points, start, kicks, effort)[1]
        return found if self.score_of(found) >= self.score_of(start) else start

    @cached_property
    def _points(self) -> tuple[Points, np.ndarray]:
        lower, upper = (np.insert(word, self.starts[1:], 0) for word in self.words.T)
        scores = np.insert(self.scores, self.starts[1:], INFEASIBLE)
        return Points(self.starts + np.arange(self.n + 1), lower, scores), upper if self.n > 64 else upper[:0]
