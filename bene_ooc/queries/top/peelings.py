"""All graphs within a gap of the optimum, as the paths of one layered graph of states.

A graph is taken apart by peeling off its lowest sink again and again, so it has just one path. A state is
the set W that remains, and those of its variables that are *blocked*: a higher sink went before them,
so they must turn up as parents before they can be peeled. net(W) bounds what a state can still add.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.program.choices import Choices
from bene_ooc.jit.compiler import kernel
from bene_ooc.model.bits import has, lowest, without

STEP_BYTES = 150  # while a layer is sorted


class Layer(NamedTuple):
    """The steps out of the states with equally many variables, by state and then best first."""

    starts: np.ndarray  # [state + 1]
    families: np.ndarray  # [step]
    targets: np.ndarray  # [step]: a state of the next layer
    losses: np.ndarray  # [step]: the best way on through it, against the best way on from its state


class _States(NamedTuple):
    """One layer's."""

    sets: np.ndarray
    blocked: np.ndarray
    peeled: np.ndarray  # the best score of the families on a way here


class _Steps(NamedTuple):
    """From one layer to the next."""

    sources: np.ndarray
    families: np.ndarray
    targets: np.ndarray


class TooMany(Exception):
    """The steps would not fit the memory."""


class Peeler(NamedTuple):
    """What the tables of a run say about its graphs."""

    choices: Choices
    net: Callable[[np.ndarray], np.ndarray]  # of ascending sets
    before: list[int]  # for each variable, those of the earlier strong components
    most_steps: int

    def layers(self, least: float) -> list[Layer]:
        """They hold every graph that scores at least so much."""
        n, room = self.choices.n, self.most_steps
        states, steps = [_States(np.array([lowest(n)]), np.zeros(1, np.int64), np.zeros(1))], list[_Steps]()
        for _ in range(n):
            following, taken = self._follow(states[-1], least, room)
            states.append(following)
            steps.append(taken)
            room -= len(taken.sources) // 4  # a finished layer is smaller
        layers, rest = [], np.zeros(1)
        for own, (sources, families, targets) in zip(states[-2::-1], steps[::-1], strict=True):
            values, rest = self.choices.scores[families] + rest[targets], np.full(len(own.sets), -np.inf)
            np.maximum.at(rest, sources, values)
            kept = np.flatnonzero(own.peeled[sources] + values >= least)
            kept = kept[np.lexsort((families[kept], -values[kept], sources[kept]))]
            starts = np.searchsorted(sources[kept], np.arange(len(rest) + 1))
            layers.append(Layer(starts, families[kept], targets[kept], rest[sources[kept]] - values[kept]))
        return layers[::-1]

    def _follow(self, states: _States, least: float, room: int) -> tuple[_States, _Steps]:
        choices, last = self.choices, states.sets.copy()  # only the last component has sinks to peel
        for v, before in enumerate(self.before):
            last &= ~(before * has(states.sets, v))
        tried = [np.flatnonzero(has(last & ~states.blocked, sink)) for sink in range(choices.n)]
        sources, sinks = np.concatenate(tried), np.repeat(np.arange(choices.n), list(map(len, tried)))
        rests = without(states.sets[sources], sinks)
        distinct, places = np.unique(rests, return_inverse=True)
        needed = least - states.peeled[sources] - self.net(distinct)[places]
        listed = choices.starts, choices.words[:, 0].copy(), choices.scores
        found = np.empty((2, 2 * len(sources)), np.int64)
        while (count := _list_families(listed, (sinks, rests, needed), found)) > found.shape[1]:
            if count > room:
                raise TooMany
            found = np.empty((2, count), np.int64)
        if max(count, len(sources)) > room:
            raise TooMany
        tries, families = found[:, :count]
        sources, sets = sources[tries], rests[tries]
        blocked = (states.blocked[sources] | last[sources] & lowest(sinks[tries])) & ~listed[1][families]
        order = np.lexsort((blocked, sets))
        sources, families, sets, blocked = sources[order], families[order], sets[order], blocked[order]
        new = (np.diff(sets, prepend=-1) | np.diff(blocked, prepend=-1)) != 0
        peeled = np.maximum.reduceat(states.peeled[sources] + choices.scores[families], np.flatnonzero(new))
        return _States(sets[new], blocked[new], peeled), _Steps(sources, families, np.cumsum(new) - 1)


_Three = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def _list_families(families: _Three, tries: _Three, out: np.ndarray) -> int:
    """For each try, the sink's families inside its set that score enough. Counts on when `out` is full."""
    (starts, parents, scores), (sinks, sets, needed), count = families, tries, 0
    for i in range(len(sinks)):
        for family in range(starts[sinks[i]], starts[sinks[i] + 1]):
            if scores[family] < needed[i]:
                break
            if parents[family] & ~sets[i] == 0:
                if count < out.shape[1]:
                    out[0, count], out[1, count] = i, family
                count += 1
    return count
