"""The best paths through the layers, one for each equivalence class.

Two graphs are equivalent if and only if their families add and take away the same sets, P + v and P
(Studený 2005). That sum is additive, so two paths that reach a state with the same sum have the same future.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import Any

import xxhash

from bene_ooc.bounds.program.choices import Choices
from bene_ooc.model.bits import including
from bene_ooc.problem import Problem
from bene_ooc.queries.top.peelings import Layer
from bene_ooc.scores.interventions import free_regimes

Mark = Callable[[int, int], int]  # of a child and its parents; a graph's is the sum


def marker(problem: Problem) -> Mark:
    """Sums of 128-bit hashes. Children that see other rows, or all under some scores, have their own."""
    equivalent = problem.score is not None and problem.score.equivalent
    kinds = [free_regimes(problem.source, v) if equivalent else v for v in problem.variables]

    def mark(child: int, parents: int) -> int:
        joint, given = (f"{kinds[child]} {each}".encode() for each in (including(parents, child), parents))
        return xxhash.xxh3_128_intdigest(joint) - xxhash.xxh3_128_intdigest(given)

    return mark


def best_classes(
    layers: list[Layer], choices: Choices, mark: Mark, gap: float, tick: Callable[[int], None]
) -> Iterator[tuple[int, list[int]]]:
    """Best first, each as its mark and its families, parents first. `tick` gets the number of paths held."""
    mark_of = cache(lambda family: mark(int(choices.children[family]), int(choices.words[family, 0])))
    seen, numbers = set[tuple[int, int, int]](), count()
    # Each entry is one step not yet taken. Among ties the deepest goes first, so that a class is soon whole.
    waiting: list[tuple[Any, ...]] = []

    def offer(loss: float, depth: int, steps: tuple[int, int], total: int, path: Any) -> None:
        if steps[0] < steps[1] and (own := loss + float(layers[depth].losses[steps[0]])) <= gap:
            heapq.heappush(waiting, (own, -depth, next(numbers), loss, steps, total, path))

    offer(0.0, 0, tuple(layers[0].starts[:2].tolist()), 0, None)
    for popped in count():
        if popped % 4096 == 0:
            tick(len(seen) + len(waiting))
        if not waiting:
            return
        own, depth, _, loss, (step, end), total, path = heapq.heappop(waiting)
        depth, layer = -depth, layers[-depth]
        offer(loss, depth, (step + 1, end), total, path)
        family, state = int(layer.families[step]), int(layer.targets[step])
        total, path = total + mark_of(family), (family, path)
        if (depth, state, total) in seen:
            continue
        seen.add((depth, state, total))
        if depth + 1 == len(layers):
            yield total, _unrolled(path)
        else:
            offer(own, depth + 1, tuple(layers[depth + 1].starts[state : state + 2].tolist()), total, path)


def _unrolled(path: Any) -> list[int]:
    families = []
    while path:
        family, path = path
        families.append(family)
    return families
