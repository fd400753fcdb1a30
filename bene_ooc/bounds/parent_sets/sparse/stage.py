"""The stage that finds the change points with one number of parents."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse import finder, known
from bene_ooc.bounds.parent_sets.sparse.search import Effort, Search, Share
from bene_ooc.model.errors import DamagedError, RefusedError
from bene_ooc.model.given import WIDE_FAMILY, converted, family_type
from bene_ooc.model.units import MIB
from bene_ooc.problem import Problem
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.runner import Runner
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Summaries, Wave, Waves
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.tables.candidates import CandidateTable, CandidateWriter, join

_PLANNED_SIZE = 4  # larger sets may never be reached, so their memory is checked when they are
# These decide the names of the files, so they are part of the format.
_MOST_SHARES = 1 << 12
_PARTS_PER_SIZE = 10_000
_SHORTEST_SHARE, _LONGEST_SHARE = 0.01, 4.0  # seconds
_USUAL_SHARES = 16


class Level(NamedTuple):
    """The change points with up to `size` parents, and what the search of each size met."""

    candidates: CandidateTable
    efforts: tuple[Effort, ...] = ()

    @property
    def size(self) -> int:
        return len(self.efforts) - 1

    def is_last(self, problem: Problem) -> bool:
        if self.size < max(rules.required.bit_count() for rules in problem.rules):
            return False
        return self.size >= min(problem.constraints.cap, problem.n - 1) or not self.efforts[-1].reached

    def next_seconds(self, n: int) -> float:
        """A guess at the next size: it grows as the last did, and at most as all sets do."""
        if self.size < 2:
            return self.efforts[-1].seconds * n / (self.size + 1) if self.efforts else 0.0
        before, last = (each.seconds + 1e-9 for each in self.efforts[-2:])
        return last * min(last / before, 3 * n / (self.size + 1))

    def shares(self, n: int) -> list[Share]:
        seconds = self.next_seconds(n)
        wanted = min(
            max(min(seconds / _SHORTEST_SHARE, _USUAL_SHARES), seconds / _LONGEST_SHARE, 1), _MOST_SHARES
        )
        count = 1 << int(math.log2(wanted))
        return [Share(self.size + 1, count, number) for number in range(count)]

    def followed_by(self, shares: list[Share], summary: Summaries) -> "Level":
        found = [summary(file_of(share)) or {} for share in shares]
        files = ((0, _part(share), own) for share, own in zip(shares, found, strict=True))
        effort = Effort(
            sum(own["reached"] for own in found), math.fsum(own["seconds"] for own in found) / len(found)
        )
        return Level(self.candidates.extended(files), (*self.efforts, effort))


def _part(share: Share) -> int:
    return (share.size + 1) * _PARTS_PER_SIZE + share.among + share.number


def file_of(share: Share) -> str:
    return names.block(names.BEST_PARENTS, 0, _part(share))


class SparseParents(Stage):
    """Steps 1 and 2 for the parent sets of the next size. All their subsets are then known."""

    key, title = names.BEST_PARENTS, "1, 2 parent sets"

    @property
    def applies(self) -> bool:
        return self.layout.sparse

    def waves(self, run: Run, done: Level, workers: int, room: float) -> Waves:
        """Returns the next level."""
        shares = done.shares(self.problem.n)
        if not all(run.store.exists(file_of(share)) for share in shares):
            self._check_memory(done, min(workers, len(shares)), run.limits, room)
        yield Begin(len(shares), 0.0, f"size {done.size + 1}")
        summary = yield Wave(Task(file_of(share), find_share, (share, done.candidates)) for share in shares)
        return done.followed_by(shares, summary)

    def _check_memory(self, done: Level, workers: int, limits: Limits, room: float) -> None:
        members = min(limits.priced, done.candidates.total * (done.size + 1))
        needed = known.BYTES_PER_MEMBER * members + workers * finder.held_bytes(self.problem, done.size + 1)
        if needed > room:
            raise RefusedError(
                f"the search of sets of {done.size + 1} parents needs more memory: raise --memory by "
                f"{math.ceil((needed - room) / MIB)}MiB, or lower --workers or --max-parents"
            )

    def inventory(self, run: Run) -> Inventory:
        level, files = Level(CandidateTable.empty(self.problem.n)), list[str]()
        with suppress(DamagedError):  # also of a file that is yet to be made
            while not level.is_last(self.problem):
                shares = level.shares(self.problem.n)
                files += map(file_of, shares)
                level = level.followed_by(shares, run.store.summary)
            return Inventory(files)
        later = [name for name in names.stored(run.store.root, self.key) if name not in files]
        return Inventory(files + later, whole=False, due=files if later else ())

    def memory(self, limits: Limits) -> Memory:
        trie = known.BYTES_PER_MEMBER * min(limits.priced, self.problem.n << self.problem.n)
        own = finder.held_bytes(self.problem, min(self.problem.constraints.cap, _PLANNED_SIZE))
        return Memory(own + trie // 8, trie, tasks=_MOST_SHARES)

    def cost(self, outlook: Outlook) -> Cost:
        size = outlook.change_points * family_type(self.problem.n).itemsize
        return Cost(outlook.sparse_seconds / outlook.speed_up, size * outlook.guessed)


def levels(runner: Runner) -> Iterator[Level]:
    """Size after size, to the last that can hold a change point."""
    problem, level = runner.run.problem, Level(CandidateTable.empty(runner.run.problem.n))
    while not level.is_last(problem):
        with runner.progress.remarking(f"{level.candidates.total:,} found so far"):
            level = runner.do(SparseParents, level, runner.workers, runner.room)
        runner.run.workspace.release_shared()
        yield level


def partial_level(run: Run, level: Level) -> CandidateTable:
    """With what has been found of the next size."""
    shares = [share for share in level.shares(run.problem.n) if run.store.exists(file_of(share))]
    return level.followed_by(shares, run.store.summary).candidates if shares else level.candidates


def find_share(run: Run, share: Share, earlier: CandidateTable) -> Written:
    """If the smaller change points are too many to hold, the rest are streamed past what is found."""
    problem, most = run.problem, run.limits.priced
    trie, held = run.workspace.shared(("known", share.size), lambda: _first_known(run, earlier))
    search = Search(problem, share, trie, run.layout.bounds, run.check_stop)
    finds = run.workspace.own("finder", share.size, lambda: finder.Finder(problem, share.size)).find(search)
    with run.store.writer(file_of(share)) as writer:
        output, waiting, effort = CandidateWriter(writer, problem.n), list[np.ndarray](), None
        while effort is None:
            try:
                waiting.append(next(finds))
            except StopIteration as end:
                effort = end.value
            if waiting and (effort or sum(map(len, waiting)) > most // 16):
                families, waiting = join(waiting), []
                for piece in islice(_pieces(run, earlier), held, None) if held else ():
                    families = known.unbeaten(known.build(piece), families, problem.slack)
                output.extend(converted(families, family_type(problem.n)))
        return output.finish(**effort._asdict())


def _pieces(run: Run, earlier: CandidateTable) -> Iterator[np.ndarray]:
    """The families, so few at a time that a worker has room for their trie."""
    for families in earlier.segments(run):
        step = max(1, len(families) * run.limits.priced // (16 * known.weight_of(families)))
        yield from (converted(families[i : i + step], WIDE_FAMILY) for i in range(0, len(families), step))


def _first_known(run: Run, earlier: CandidateTable) -> tuple[known.Known, int]:
    """The trie of as many pieces as fit, and their number, or 0 if that is all of them."""
    pieces, weight = [np.empty(0, WIDE_FAMILY)], 0
    for piece in _pieces(run, earlier):
        weight += known.weight_of(piece)
        if weight > run.limits.priced and len(pieces) > 1:
            return known.build(join(pieces)), len(pieces) - 1
        pieces.append(piece)
    return known.build(join(pieces)), 0
