"""The best network of a run that may not finish, and what is proved of it. Both are kept in its directory."""

import math
import time
from collections.abc import Iterator

import numpy as np

from bene_ooc.bounds.program.choices import Choices
from bene_ooc.bounds.program.highs import TOLERANCE
from bene_ooc.bounds.program.stage import FAMILY_BYTES, Pool
from bene_ooc.model.errors import InputError, no_graph
from bene_ooc.model.given import (
    WIDE_FAMILY,
    GivenScores,
    converted,
    families_of,
    parent_words,
    to_masks,
    to_words,
)
from bene_ooc.model.proof import Proof
from bene_ooc.queries.optimum import BySinks, Found
from bene_ooc.queries.wide import Standing, standings
from bene_ooc.runtime.runner import Runner
from bene_ooc.scores.interventions import local_score
from bene_ooc.store import names
from bene_ooc.tables.candidates import CandidateTable, join

_FILE = names.block(names.NETWORKS, 0)
_MOST_SEARCHED = 1_000_000  # families; sorting more would not end within moments of the limit
_EFFORT = 3e7  # of one spell of local search
_PATIENCE = 60  # spells without a gain


class Incumbent:
    """Starts from an earlier process's network, or else from the required arcs alone."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self._problem, self._pooled = runner, runner.run.problem, 0
        self._families, self._upper, self._cap = np.empty(0, WIDE_FAMILY), math.inf, -1
        if runner.run.store.exists(_FILE):
            arrays, summary = runner.run.store.read(_FILE)
            self._families, self._upper, self._cap = arrays["families"], summary["upper"], summary["cap"]

    @property
    def _score(self) -> float:
        return math.fsum(self._families["score"]) if len(self._families) else -math.inf

    def _reaches(self, upper: float) -> bool:
        return upper <= self._score + TOLERANCE * self._problem.n

    def _adopt(self, families: np.ndarray, upper: float = math.inf, cap: int = -1) -> None:
        """Keep whatever is better than what is known."""
        better = math.fsum(families["score"]) > self._score
        if better or upper < self._upper or cap > self._cap:
            self._families = families if better else self._families
            self._upper, self._cap = min(upper, self._upper), max(cap, self._cap)
            self._runner.write(_FILE, {"families": self._families}, {"upper": self._upper, "cap": self._cap})

    def search(self, candidates: CandidateTable, seconds: float) -> None:
        """Local search over orderings, from the best one and from random ones in turn."""
        end, n = time.monotonic() + seconds, self._problem.n
        with self._runner.alone("search", "local search"):
            choices, random, idle = self._choices(candidates), np.random.default_rng(), 0
            best = choices.greedy_ordering(
                choices.scores[choices.starts[:-1]][choices.children] - choices.scores
            )
            if best is None:
                raise no_graph()
            own = self._ordering() if len(self._families) else best
            best = max(best, own, key=choices.score_of)
            while idle == 0 or (idle < _PATIENCE and time.monotonic() < end):
                start = random.permutation(n) if idle % 4 == 3 else best
                found = choices.searched(start, random.integers(n, size=(2 * n, 1 + idle % 3, 2)), _EFFORT)
                gain = choices.score_of(found) - choices.score_of(best)
                best, idle = found if gain >= 0 else best, 1 if gain > 0 else idle + 1
        self._adopt(choices.families(choices.best_in(best)))

    def _choices(self, candidates: CandidateTable) -> Choices:
        """As many as there is room for, the smaller parent sets first."""
        parts = [self._families, *self._required()]
        room = min(self._runner.room // FAMILY_BYTES, _MOST_SEARCHED)
        for part in candidates.segments(self._runner.run):
            parts.append(converted(part, WIDE_FAMILY))
            if (room := room - len(part)) < 0 and self._problem.counted:
                break
        self._pooled, choices = candidates.total, Choices.of(join(parts), self._problem.n)
        if not np.diff(choices.starts).all():
            raise no_graph()
        return choices

    def _required(self) -> list[np.ndarray]:
        problem, masks = self._problem, [rules.required for rules in self._problem.rules]
        if problem.score is None or isinstance(problem.source, GivenScores):
            return []
        scores = [
            local_score(problem.score, problem.source, column, problem.to_columns(mask))
            - problem.arc_penalty * mask.bit_count()
            for column, mask in zip(problem.variables, masks, strict=True)
        ]
        return [families_of(np.arange(problem.n), to_words(masks), np.array(scores))]

    def _ordering(self) -> np.ndarray:
        ordering = Choices.of(self._families, self._problem.n).greedy_ordering(np.zeros(self._problem.n))
        assert ordering is not None
        return ordering

    def bound(self, pool: Pool) -> None:
        """From all change points, which limit every network."""
        for standing in standings(self._runner, pool, BySinks if self._runner.run.layout.wide else None):
            self._adopt(standing.families, upper=standing.upper)

    def certify(self, candidates: CandidateTable, most: int) -> None:
        """Cap after cap. A bound that the network reaches will do, so few caps need their optimum."""
        least = max(rules.required.bit_count() for rules in self._problem.rules)
        for cap in range(max(self._cap + 1, least), most + 1):
            if self._reaches(self._upper):
                return
            try:
                self._certify(standings(self._runner, Pool(candidates, cap), BySinks))
            except InputError:  # given scores that allow no network under this cap
                continue
            self._adopt(self._families, cap=cap)

    def _certify(self, rounds: Iterator[Standing]) -> None:
        for standing in rounds:
            self._adopt(standing.families)
            if self._reaches(standing.upper):
                return

    def found(self) -> Found:
        upper = self._upper + TOLERANCE * self._problem.n if self._upper < math.inf else None
        proof = (
            Proof()
            if self._reaches(self._upper)
            else Proof(False, upper, self._cap if self._cap >= 0 else None)
        )
        run = {"skipped": {}, "change_points": self._pooled}
        return Found(self._ordering().tolist(), to_masks(parent_words(self._families)), run, proof)
