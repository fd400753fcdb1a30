"""The stage that takes the proofs of some components one round further."""

from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.program import rounds
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.bounds.program.integer import Watch
from bene_ooc.bounds.program.rounds import State
from bene_ooc.model.given import family_type, parent_words, sizes_of
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.store import names
from bene_ooc.store.blocks import Written
from bene_ooc.tables.candidates import CandidateTable, join

FAMILY_BYTES = 300  # while families are sorted, split among components and priced
_LEAST_BYTES = 24 << 20  # HiGHS, with a small model
_PARTS_PER_CAP = 1_000_000
_SECONDS_PER_FAMILY = 1e-3


class Pool(NamedTuple):
    """The families of one program: all change points, or those with at most `cap` parents."""

    candidates: CandidateTable
    cap: int | None = None

    def families(self, run: Run) -> np.ndarray:
        parts = [np.empty(0, family_type(run.problem.n))]
        for part in self.candidates.segments(run):
            parts.append(part if self.cap is None else part[sizes_of(parent_words(part)) <= self.cap])
        return join(parts)

    def choices(self, run: Run) -> Choices:
        key = "choices", self.candidates.total, self.cap
        return run.workspace.shared(key, lambda: Choices.of(self.families(run), run.problem.n))

    def file(self, component: list[int], number: int) -> str:
        return names.block(
            names.SOLVER, component[0], number + (0 if self.cap is None else self.cap + 1) * _PARTS_PER_CAP
        )


class Rounds(Stage):
    """A task and a file for each component that is still open."""

    key, title = names.SOLVER, "3 integer program"

    @property
    def applies(self) -> bool:
        return self.layout.wide

    def waves(self, run: Run, pool: Pool, components: list[list[int]], number: int, room: float) -> Waves:
        """Returns their states after the round of that number, which counts from 1."""
        files = [pool.file(component, number) for component in components]
        yield Begin(
            len(files),
            0.0,
            f"round {number}" + (f", up to {pool.cap} parents" if pool.cap is not None else ""),
        )
        yield Wave(
            Task(file, take_round, (pool, own, number, room))
            for file, own in zip(files, components, strict=True)
        )
        return [read_state(run, file) for file in files]

    def inventory(self, run: Run) -> Inventory:
        """Each round needs the one before it, and the result names the last ones."""
        stored = names.stored(run.store.root, self.key)
        due = {
            names.block(self.key, index, part - 1)
            for index, part in map(names.block_and_part, stored)
            if part % _PARTS_PER_CAP > 1
        }
        finished = run.store.exists(names.RESULT)
        due.update(run.store.summary(names.RESULT)["proofs"] if finished else ())
        return Inventory(sorted(due.union(stored)), whole=finished, due=sorted(due))

    def memory(self, limits: Limits) -> Memory:
        return Memory(shared=_LEAST_BYTES + FAMILY_BYTES * limits.priced // 2, tasks=2)

    def cost(self, outlook: Outlook) -> Cost:
        """Only a guess: the time of a proof follows its gap more than its size."""
        return Cost(outlook.change_points * _SECONDS_PER_FAMILY)


def take_round(run: Run, pool: Pool, component: list[int], number: int, room: float) -> Written:
    choices = pool.choices(run).among(component)
    state = rounds.first_state(choices) if number == 1 else read_state(run, pool.file(component, number - 1))
    state = rounds.next_state(choices, state, number, Watch(run.check_stop, room))
    return run.store.write(pool.file(component, number), *state.stored())


def read_state(run: Run, file: str) -> State:
    arrays, summary = run.store.read(file)
    return State(**arrays, **summary)  # type: ignore[arg-type]
