"""Which search serves which children."""

from bene_ooc.bounds.parent_sets.sparse import counted, listed
from bene_ooc.bounds.parent_sets.sparse.search import BATCH, Effort, Finds, Search
from bene_ooc.problem import Problem
from bene_ooc.scores.discrete.function import CountedFunction
from bene_ooc.scores.protocol import SetFunction

_BATCH_BYTES = 400 * BATCH


class Finder:
    """Finds the change points with a number of parents, a share at a time. It serves one thread."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._children, self._size = _children_by_function(problem), size
        self._last: tuple[SetFunction, counted.CountedSearch] | None = None

    def find(self, search: Search) -> Finds:
        efforts = [] if search.problem.counted else [(yield from listed.find_given(search))]
        for function, children in self._children.items():
            if isinstance(function, CountedFunction):
                efforts.append((yield from self._counted(function).find(search, children)))
            else:
                efforts.append((yield from listed.find_permitted(search, children)))
        return Effort(*map(sum, zip(*efforts, strict=True)))

    def _counted(self, function: CountedFunction) -> counted.CountedSearch:
        if self._last is None or self._last[0] is not function:
            self._last = None  # never both at once
            self._last = function, counted.CountedSearch(function.coded, self._size)
        return self._last[1]


def held_bytes(problem: Problem, size: int) -> int:
    functions = (each for each in _children_by_function(problem) if isinstance(each, CountedFunction))
    return _BATCH_BYTES + max((counted.held_bytes(each.coded, size) for each in functions), default=0)


def _children_by_function(problem: Problem) -> dict[SetFunction, list[int]]:
    groups: dict[SetFunction, list[int]] = {}
    for child in range(problem.n * problem.counted):
        groups.setdefault(problem.function.of_child(child), []).append(child)
    return groups
