"""The two sweeps over all sets of variables, as stages. A prior supplies the arithmetic.

Their blocks follow from the number of variables alone, and not from the layout. So every sum is taken in
one fixed order, and the answer has the same digits however the run is carried out.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from bene_ooc.model.bits import including, lowest, members, without
from bene_ooc.queries.posterior import families
from bene_ooc.queries.posterior.families import Weights
from bene_ooc.runtime.costs import Cost, Outlook
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.stage import Begin, Inventory, Memory, Stage, Wave, Waves
from bene_ooc.store import names
from bene_ooc.store.blocks import METADATA_BYTES, Written

_BLOCK_RECORD = 400  # bytes of notes on each block


class Blocks(NamedTuple):
    """How the sets of n variables are cut up for the sweeps."""

    n: int
    bits: int

    @property
    def index_bits(self) -> int:
        return self.n - self.bits

    @property
    def total(self) -> int:
        return 1 << self.index_bits

    @property
    def last(self) -> int:
        return lowest(self.index_bits)

    def below(self, index: int) -> list[int]:
        return [without(index, bit) for bit in members(index)]

    def above(self, index: int) -> list[int]:
        return [including(index, bit) for bit in members(self.last & ~index)]

    def levels(self) -> list[list[int]]:
        """The blocks by their number of bits. Those of one level do not depend on each other."""
        sizes = np.bitwise_count(np.arange(self.total))
        return [np.flatnonzero(sizes == level).tolist() for level in range(self.index_bits + 1)]


class Prior(ABC):
    """A prior over graphs, with the recurrences that sum over it."""

    most_variables: ClassVar[int]
    set_bytes: ClassVar[int]  # in each of the two tables
    reads_neighbours_only: ClassVar[bool]  # and not all blocks of subsets or supersets

    def __init__(self, n: int) -> None:
        self.blocks = Blocks(n, self.block_bits(n))

    @abstractmethod
    def block_bits(self, n: int) -> int:
        """Part of the format."""

    @abstractmethod
    def forward(self, run: Run, index: int, weights: Weights) -> tuple[np.ndarray, int]:
        """The forward sums of a block, and that of its last set as a packed number."""

    @abstractmethod
    def backward(self, run: Run, index: int, weights: Weights, total: int) -> tuple[np.ndarray, np.ndarray]:
        """The backward sums of a block, and its `arc_masses`."""

    @abstractmethod
    def buffers(self) -> dict[str, int]: ...

    @abstractmethod
    def seconds(self, level: int, backward: bool) -> float:
        """For a block with so many index bits, apart from its families."""

    @abstractmethod
    def readings(self, level: int, backward: bool) -> int:
        """How often such a block streams families."""

    @abstractmethod
    def parent_sets(self, choices: list[int], cap: int) -> int:
        """A limit on the parent sets that the variables of one graph could take in place of their own.

        `choices` has the number of all that each variable may take.
        """

    @abstractmethod
    def rounding(self, precision: int, counts: np.ndarray) -> float:
        """A limit on what the arithmetic can change in a probability, given each child's kept families."""

    @property
    def file_bytes(self) -> int:
        return (self.set_bytes << self.blocks.bits) + 8 * self.blocks.n**2 + 4 * METADATA_BYTES

    @property
    def freed_share(self) -> float:
        """Of the backward table, by deleting each level of both tables once it is spent."""
        bits = self.blocks.index_bits
        return self.reads_neighbours_only * max(0, 1 - 2 * math.comb(bits, bits // 2) / self.blocks.total)


def forward_block(run: Run, prior: Prior, index: int, weights: Weights) -> Written:
    sums, last = prior.forward(run, index, weights)
    return run.store.write(names.block(names.FORWARD_SUMS, index), {"sums": sums}, {"last": last})


def backward_block(run: Run, prior: Prior, index: int, weights: Weights) -> Written:
    """Each block hands its masses on to the one without its lowest bit, so that block 0 ends up with all."""
    above = prior.blocks.above(index)
    if above:
        total = run.store.summary(names.block(names.BACKWARD_SUMS, above[0]))["total"]
    else:
        total = run.store.summary(names.block(names.FORWARD_SUMS, index))["last"]
    sums, masses = prior.backward(run, index, weights, total)
    for other in above:
        if other & other - 1 == index:
            masses += read(run, names.BACKWARD_SUMS, other, dataset="masses")
    arrays = {"sums": sums, "masses": masses}
    return run.store.write(names.block(names.BACKWARD_SUMS, index), arrays, {"total": total})


def read(
    run: Run, table: str, index: int, room: np.ndarray | None = None, dataset: str = "sums"
) -> np.ndarray:
    run.check_stop()
    with run.store.reader(names.block(table, index)) as reader:
        return reader.read(dataset, room)


class Sweep(Stage):
    """Fills one of the two tables, level by level."""

    kind: ClassVar[type[Prior]]
    backward: ClassVar[bool]

    @property
    def prior(self) -> Prior:
        return self.kind(self.problem.n)

    def waves(self, run: Run, weights: Weights, free: Callable[[Iterable[str]], None]) -> Waves:
        prior, needed = self.prior, self._needed(run)
        levels = list(enumerate(prior.blocks.levels()))[:: -1 if self.backward else 1]
        yield Begin(sum(len(indices) * prior.seconds(level, self.backward) for level, indices in levels))
        spent: list[int] = []
        for level, indices in levels:
            weight, due = prior.seconds(level, self.backward), [i for i in indices if i in needed]
            to_come = len(due) if self.backward else len(needed)
            yield Wave(
                self._tasks(run, due, weights, weight),
                weight * (len(indices) - len(due)),
                to_come * prior.file_bytes,
            )
            needed.difference_update(due)
            if self.backward and prior.reads_neighbours_only:
                free(names.block(names.FORWARD_SUMS, index) for index in indices)
                free(names.block(names.BACKWARD_SUMS, index) for index in spent)
                spent = indices

    def _tasks(self, run: Run, indices: list[int], weights: Weights, weight: float) -> Iterator[Task]:
        prior, function = self.prior, backward_block if self.backward else forward_block
        for index in indices:
            own = weights.within(run, (index + 1 << prior.blocks.bits) - 1)
            yield Task(names.block(self.key, index), function, (prior, index, own), weight, prior.file_bytes)

    def _missing(self, run: Run, table: str) -> set[int]:
        return set(range(self.prior.blocks.total)) - names.stored_blocks(run.store.root, table)

    def _needed(self, run: Run) -> set[int]:
        """The missing blocks. If the run frees its tables, only those that the answer still waits for."""
        prior, missing = self.prior, self._missing(run, self.key)
        if run.store.exists(names.FREED) and run.store.exists(names.RESULT):
            return set()
        if not run.store.exists(names.FREED) or not prior.reads_neighbours_only:
            return missing
        backward = _reached({0}, prior.blocks.above, self._missing(run, names.BACKWARD_SUMS))
        return backward if self.backward else _reached(backward, prior.blocks.below, missing)

    def inventory(self, run: Run) -> Inventory:
        blocks, missing = self.prior.blocks, self._missing(run, self.key)
        files = [names.block(self.key, index) for index in range(blocks.total)]
        if run.store.exists(names.FREED):
            return Inventory(files, excused={files[i] for i in missing - self._needed(run)}, renewable=True)
        later = blocks.below if self.backward else blocks.above
        return Inventory(files, due=[files[i] for i in missing if not missing.issuperset(later(i))])

    def buffers(self) -> dict[str, int]:
        return self.prior.buffers()

    def memory(self, limits: Limits) -> Memory:
        blocks = self.prior.blocks
        widest = math.comb(blocks.index_bits, blocks.index_bits // 2)
        return Memory(families.STREAMING_BYTES, _BLOCK_RECORD * blocks.total, tasks=widest)

    def cost(self, outlook: Outlook) -> Cost:
        prior, n, seconds = self.prior, self.problem.n, 0.0
        # A file of step 2 is read for the blocks that have all its index bits.
        points = outlook.live_change_points(n, self.layout) * 0.75 ** (n - self.layout.block_bits)
        for level in range(prior.blocks.index_bits + 1):
            reading = prior.readings(level, self.backward) * points * families.SECONDS_PER_FAMILY
            seconds += math.comb(prior.blocks.index_bits, level) * (
                prior.seconds(level, self.backward) + reading
            )
        cost = outlook.of_table(prior.blocks.total, seconds, prior.blocks.total * prior.file_bytes)
        return cost._replace(freed_share=prior.freed_share * self.backward)


class ForwardSums(Sweep):
    """For each set, the weight of all graphs on it."""

    key, title, backward = names.FORWARD_SUMS, "3 forward sums", False


class BackwardSums(Sweep):
    """For each set, the weight of all ways to add the other variables to it; and from both, the arcs."""

    key, title, backward = names.BACKWARD_SUMS, "4 backward sums", True


def _reached(starts: set[int], neighbours: Callable[[int], list[int]], allowed: set[int]) -> set[int]:
    found = front = starts & allowed
    while front := {other for index in front for other in neighbours(index) if other in allowed} - found:
        found = found | front
    return found
