"""Hill climbing over graphs with random restarts: the usual heuristic, to set beside the optimum."""

import random
import time
from functools import lru_cache

from bene_ooc.model.bits import members
from bene_ooc.model.graphs import ancestor_masks
from bene_ooc.problem import Problem
from bene_ooc.results.evidence import Scorer

_LEAST_GAIN = 1e-9

_Move = list[tuple[int, int]]  # children, each with its new parents


class GreedySearch:
    """Adds, removes or reverses the arc that gains most, until none gains."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._constraints, self._random = problem, problem.constraints, random.Random(seed)
        self._n = len(problem.source.names)
        self._local = lru_cache(1 << 17)(self._score)

    def _score(self, child: int, parents: int) -> float:
        problem = self._problem
        score = Scorer(problem.source, problem.score)(child, members(parents))
        return max(score, -1e18) - problem.arc_penalty * parents.bit_count()

    def run(self, seconds: float) -> list[tuple[float, float]]:
        """The time at which each climb ended, and its score. The first starts without optional arcs."""
        start, climbs = time.perf_counter(), list[tuple[float, float]]()
        while not climbs or time.perf_counter() < start + seconds:
            graph = list(self._constraints.required)
            for _ in range(self._random.randint(1, 2 * self._n) if climbs else 0):
                self._add_random_arc(graph)
            while time.perf_counter() < start + seconds and (move := self._best_move(graph)):
                for child, parents in move:
                    graph[child] = parents
            climbs.append((time.perf_counter() - start, sum(map(self._local, range(self._n), graph))))
        return climbs

    def _can_add(self, graph: list[int], parent: int, child: int) -> bool:
        return (
            bool(self._constraints.allowed[child] >> parent & 1)
            and graph[child].bit_count() < self._constraints.cap
        )

    def _add_random_arc(self, graph: list[int]) -> None:
        parent, child = self._random.randrange(self._n), self._random.randrange(self._n)
        if self._can_add(graph, parent, child) and not ancestor_masks(graph)[parent] >> child & 1:
            graph[child] |= 1 << parent

    def _best_move(self, graph: list[int]) -> _Move:
        ancestors, best, choice = ancestor_masks(graph), _LEAST_GAIN, _Move()
        for child, own in enumerate(graph):
            for other in range(self._n):
                moves = []
                if not own >> other & 1:
                    if self._can_add(graph, other, child) and not ancestors[other] >> child & 1:
                        moves.append([(child, own | 1 << other)])
                elif not self._constraints.required[child] >> other & 1:
                    moves.append([(child, own ^ 1 << other)])
                    detour = any(ancestors[parent] >> other & 1 for parent in members(own))
                    if self._can_add(graph, child, other) and not detour:
                        moves.append([(child, own ^ 1 << other), (other, graph[other] | 1 << child)])
                for move in moves:
                    gain = sum(self._local(v, parents) - self._local(v, graph[v]) for v, parents in move)
                    if gain > best:
                        best, choice = gain, move
        return choice
