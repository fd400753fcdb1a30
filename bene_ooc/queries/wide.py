"""Steps 3 to 5 above 40 variables: each strong component by itself, through the integer program or step 3."""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.program import integer, rounds
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.bounds.program.rounds import State
from bene_ooc.bounds.program.stage import FAMILY_BYTES, Pool, Rounds
from bene_ooc.model.constraints import Constraints
from bene_ooc.model.errors import no_graph
from bene_ooc.model.given import FAMILY, NARROW, GivenScores, converted
from bene_ooc.problem import Problem
from bene_ooc.queries.inner import solve_inside
from bene_ooc.queries.protocol import Query
from bene_ooc.runtime.runner import Runner
from bene_ooc.store.layout import MOST_FOR_SINKS

# A component that step 3 can take is left to it if its relaxation is weak. Counts decide, never a clock.
MOST_IN_PLAY, MOST_ROUNDS = 1500, 8
# So is one of up to 60 whose gap a first solve leaves wide, since large differences of score keep few sets
# alive. Unless the gap is hopeless for the program, step 3 gets just a try.
_WIDE_GAP, _HOPELESS_GAP, _MOST_TILES, _BLOCK_BITS = 20.0, 200.0, 4e6, 20

Sinks = Callable[[float], Query]  # step 3 under a limit on its tiles


class Standing(NamedTuple):
    """What is known of the best network within a pool."""

    families: np.ndarray  # of the best so far, by child
    ordering: list[int]
    upper: float
    proved: bool
    files: list[str]  # the last round of each component

    @property
    def lower(self) -> float:
        return math.fsum(self.families["score"])


def standings(runner: Runner, pool: Pool, by_sinks: Sinks | None) -> Iterator[Standing]:
    """One after each round, up to the proof. `by_sinks` takes a component through step 3."""
    held = FAMILY_BYTES * pool.candidates.total
    if held > runner.room:
        raise integer.out_of_memory(runner.room)
    choices = pool.choices(runner.run)
    if not np.diff(choices.starts).all():
        raise no_graph()
    components, tried, remark = choices.components(), set[int](), ""
    states, files = {own[0]: _alone(choices, own[0]) for own in components if len(own) == 1}, dict[int, str]()
    for number in count(1):
        unproved = [own for own in components if own[0] not in states or not states[own[0]].proved]
        for own in unproved:
            file = files[own[0]] = pool.file(own, number)
            if by_sinks and number > 1 and own[0] not in tried and _is_weak(states[own[0]], number):
                tried.add(own[0])
                if not runner.run.store.exists(file) and (
                    state := _through_step_3(runner, choices.among(own), states[own[0]], by_sinks, held)
                ):
                    runner.write(file, *state.stored())
        with runner.progress.remarking(remark):
            found = runner.do(Rounds, pool, unproved, number, runner.room - held)
        states |= {own[0]: state for own, state in zip(unproved, found, strict=True)}
        ordering = [own[place] for own in components for place in states[own[0]].ordering]
        upper, proved = math.fsum(each.upper for each in states.values()), all(each.proved for each in found)
        standing = Standing(
            choices.families(choices.best_in(ordering)), ordering, upper, proved, [*files.values()]
        )
        yield standing
        if proved:
            return
        remark = f"best {standing.lower:.4f}, gap {upper - standing.lower:.4f}"


def _alone(choices: Choices, v: int) -> State:
    best = float(choices.scores[choices.starts[v]])
    return State(np.zeros(1, np.int64), best, best, np.empty((0, 3), np.int64), np.empty(0))


def _is_weak(state: State, number: int) -> bool:
    n, many = len(state.ordering), state.relaxed and state.in_play > MOST_IN_PLAY
    if n <= MOST_FOR_SINKS:
        return many or number > MOST_ROUNDS
    wide_open = many and state.solves > 0 and state.upper - state.lower > _WIDE_GAP
    return n <= NARROW and (wide_open or number > 4 * MOST_ROUNDS)


def _through_step_3(
    runner: Runner, choices: Choices, state: State, by_sinks: Sinks, held: int
) -> State | None:
    useful, names = rounds.in_play(choices, state)[0], tuple(map(str, range(choices.n)))
    source = GivenScores(names, converted(useful.families(), FAMILY))
    problem = Problem(source, None, Constraints.build(names), list(range(choices.n)))
    # The limit counts blocks, so their size must not follow the memory.
    sure = choices.n <= MOST_FOR_SINKS or state.upper - state.lower > _HOPELESS_GAP
    most, block_bits = (math.inf, None) if sure else (_MOST_TILES, _BLOCK_BITS)
    label = f"{choices.n} variables"
    changes = {"block_bits": block_bits, "memory": runner.resources.memory - held}
    ordering = np.array(solve_inside(runner, by_sinks(most), problem, label, **changes)[1].ordering)
    if not len(ordering):
        return None
    score = choices.score_of(ordering)
    return state._replace(ordering=ordering, lower=score, upper=score)
