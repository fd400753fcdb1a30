"""The proof for one component, a round at a time. A round depends on the last one's file, and on no clock."""

from typing import Any, NamedTuple

import numpy as np

from bene_ooc.bounds.program import cuts as cutting
from bene_ooc.bounds.program import integer, ties
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.bounds.program.highs import TOLERANCE
from bene_ooc.bounds.program.integer import Watch
from bene_ooc.bounds.program.relaxation import Prices, Relaxation
from bene_ooc.model.errors import no_graph

_ROUND_WORK = 3e9  # pivots times entries: a few seconds
# Cuts are given up when so many steps close less of the gap. Ties can hold the bound still for long, and the
# integer program needs a solve for every few cuts that are missed here.
_STALL_STEPS, _STALL_SHARE = 40, 0.003
_TIED_STEPS = 4  # without any gain, after which ties are taken to be the cause
_FIRST_NODES = 100  # an early solve is only for cuts, and to see how the gap yields
_SEARCH_EFFORT = 5e7


class State(NamedTuple):
    """What is known of a component."""

    ordering: np.ndarray  # of its best network
    lower: float
    upper: float
    cuts: np.ndarray
    prices: np.ndarray  # of the first cuts
    relaxed: bool = False  # whether the relaxation has given all that it will
    in_play: int = 0  # families that can be in a better network
    nodes: int = _FIRST_NODES  # that the next solve may take
    solves: int = 0

    @property
    def proved(self) -> bool:
        return self.upper - self.lower <= TOLERANCE

    def stored(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """As the datasets and the summary of a file."""
        fields = self._asdict()
        return {key: fields.pop(key) for key in ("ordering", "cuts", "prices")}, fields

    def with_search(self, choices: Choices, regrets: np.ndarray, kicks: np.ndarray) -> "State":
        """With the network that local search finds from the families of least regret, if that is better."""
        start = choices.greedy_ordering(regrets)
        ordering = self.ordering if start is None else choices.searched(start, kicks, _SEARCH_EFFORT)
        score = choices.score_of(ordering)
        return self._replace(ordering=ordering, lower=score) if score > self.lower else self


def first_state(choices: Choices) -> State:
    none = np.empty((0, 3), np.int64), np.empty(0)
    free, kicks = Prices(choices, *none), np.random.default_rng(0).integers(choices.n, size=(choices.n, 2, 2))
    state = State(np.arange(choices.n), -np.inf, free.upper, *none).with_search(choices, free.regrets, kicks)
    if state.lower == -np.inf:
        raise no_graph()
    return state


def next_state(choices: Choices, state: State, number: int, watch: Watch) -> State:
    random = np.random.default_rng(number)
    return (_branch if state.relaxed else _relax)(choices, state, random, watch)


def in_play(choices: Choices, state: State) -> tuple[Choices, np.ndarray]:
    """With their regrets. One whose regret exceeds the relaxation's gap is in no network as good."""
    prices = Prices(choices, state.cuts[: len(state.prices)], state.prices)
    kept = prices.regrets <= prices.upper - state.lower + TOLERANCE
    return choices.only(kept), prices.regrets[kept]


def _relax(choices: Choices, state: State, random: np.random.Generator, watch: Watch) -> State:
    relaxation, uppers = Relaxation(choices, choices.best_in(state.ordering), watch.check_stop), list[float]()
    relaxation.add(cutting.from_array(state.cuts))
    while True:
        prices, used, shares = relaxation.solve()
        uppers.append(prices.upper)
        gap = prices.upper - state.lower
        stalled = len(uppers) > _STALL_STEPS and uppers[-_STALL_STEPS] - uppers[-1] < _STALL_SHARE * gap
        cuts = [] if stalled or gap <= TOLERANCE else cutting.broken(choices.only(used), shares, random)
        if cuts and len(uppers) > _TIED_STEPS and uppers[-_TIED_STEPS - 1] - uppers[-1] < TOLERANCE:
            tied = choices.only(prices.regrets <= TOLERANCE)
            cuts = list(dict.fromkeys(ties.blocking(tied, random) + cuts))
        if not cuts or (relaxation.work > _ROUND_WORK and len(uppers) > _STALL_STEPS):
            break
        relaxation.add(cuts[: 2 * choices.n])
    upper = min(state.upper, prices.upper)
    state = state._replace(upper=upper, cuts=relaxation.cuts, prices=relaxation.duals, relaxed=not cuts)
    if not state.proved:
        state = state.with_search(
            *in_play(choices, state), random.integers(choices.n, size=(4 * choices.n, 2, 2))
        )
    return state._replace(in_play=len(in_play(choices, state)[0]))


def _branch(choices: Choices, state: State, random: np.random.Generator, watch: Watch) -> State:
    """Solve the program, and cut off the cycles of every solution that it meets."""
    columns, regrets = in_play(choices, state)
    outcome = integer.solve(columns, state.cuts, columns.best_in(state.ordering), state.nodes, watch)
    found = set[cutting.Cut]()
    for graph in outcome.graphs:
        found.update(cycles := cutting.cycles(columns.only(graph)))
        if columns.scores[graph].sum() > state.lower:  # itself, or else the graph with its cycles broken
            kicks = random.integers(choices.n, size=(choices.n * bool(cycles), 2, 2))
            state = state.with_search(columns, regrets + (1 + regrets.max()) * ~graph, kicks)
    cuts = np.vstack((state.cuts, cutting.to_array(sorted(found))))
    closed = outcome.solved and not cycles
    upper = state.lower if closed else float(max(min(state.upper, outcome.upper), state.lower))
    nodes = state.nodes if outcome.solved else min(4 * state.nodes, 1 << 30)
    return state._replace(upper=upper, cuts=cuts, in_play=len(columns), nodes=nodes, solves=state.solves + 1)
