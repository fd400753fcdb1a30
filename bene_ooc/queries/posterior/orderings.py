"""The prior that counts a graph once for every ordering that it fits (Koivisto and Sood 2004; Koivisto 2006).

    L(W) = sum over s in W of L(W - s) a(s, W - s),       L({}) = 1
    R(W) = sum over v outside W of a(v, W) R(W + v),      R(all) = 1

a(v, C) enters the total, L(all), with the factor L(C) R(C + v).
"""

import math

import numpy as np

from bene_ooc.jit.compiler import kernel, lowest_bit
from bene_ooc.model.bits import members
from bene_ooc.queries.posterior import families, packed
from bene_ooc.queries.posterior.families import Weights
from bene_ooc.queries.posterior.families_kernel import Tables, span_of
from bene_ooc.queries.posterior.packed import add_products, set_products
from bene_ooc.queries.posterior.sweeps import BackwardSums, ForwardSums, Prior, read
from bene_ooc.runtime.run import Run
from bene_ooc.store import names

_SECONDS_PER_ENTRY = 1.5e-9  # of a table a(v, ·), in the forward sweep


class OrderPrior(Prior):
    """Sums of positive terms, over one sink at a time."""

    most_variables, set_bytes, reads_neighbours_only = 37, 8, True

    def block_bits(self, n: int) -> int:
        """A task holds a table per variable. Larger blocks would read the families less often."""
        return min(n, max(15, min(n - 5, 18 if n < 27 else 19 if n < 28 else 20)))

    def forward(self, run: Run, index: int, weights: Weights) -> tuple[np.ndarray, int]:
        tables, sums = self._begin(run, index, weights, high_children=index)
        precision, room = weights.scale.precision, run.buffer("other").view(np.int64)
        if index == 0:
            sums[0] = packed.ONE
        for other in self.blocks.below(index):
            earlier = read(run, names.FORWARD_SUMS, other, room)
            _add_high_sink(sums, earlier, tables, self._sink(index, other), precision)
        _sweep_forward(sums, tables, precision)
        return sums, int(sums[-1])

    def backward(self, run: Run, index: int, weights: Weights, total: int) -> tuple[np.ndarray, np.ndarray]:
        tables, sums = self._begin(run, index, weights, high_children=self.blocks.last & ~index)
        precision, room = weights.scale.precision, run.buffer("other").view(np.int64)
        forward = read(run, names.FORWARD_SUMS, index, run.buffer("forward").view(np.int64))
        if index == self.blocks.last:
            sums[-1] = packed.ONE
        for other in self.blocks.above(index):
            later, sink = read(run, names.BACKWARD_SUMS, other, room), self._sink(index, other)
            _add_high_sink(sums, later, tables, sink, precision)
            _set_factors(tables, sink, forward, later, precision)
        _sweep_backward(sums, tables, precision)
        for child in range(self.blocks.bits):
            _set_factors(tables, child, forward, sums, precision)
        return sums, families.arc_masses(run, weights, tables, total)

    def _begin(self, run: Run, index: int, weights: Weights, high_children: int) -> tuple[Tables, np.ndarray]:
        tables = families.new_tables(run, index, self.blocks.bits, high_children)
        families.sum_parent_sets(run, weights, tables)
        sums = run.buffer("sums").view(np.int64)
        sums[:] = packed.ZERO
        return tables, sums

    def _sink(self, index: int, other: int) -> int:
        return self.blocks.bits + members(index ^ other)[0]

    def buffers(self) -> dict[str, int]:
        tables = int(families.table_starts(*self.blocks)[-1])
        return dict.fromkeys(("sums", "other", "forward"), 1 << self.blocks.bits) | {"tables": tables}

    def seconds(self, level: int, backward: bool) -> float:
        return (self.blocks.n << self.blocks.bits) / 2 * _SECONDS_PER_ENTRY * (1 + backward)

    def readings(self, level: int, backward: bool) -> int:
        return 1 + backward

    def parent_sets(self, choices: list[int], cap: int) -> int:
        """The variable at place i of an ordering takes its parents from i others."""
        by_place = sum(math.comb(i, size) for i in range(self.blocks.n) for size in range(cap + 1))
        return min(by_place, sum(choices))

    def rounding(self, precision: int, counts: np.ndarray) -> float:
        """No term is negative, so the relative errors along the longest chain of operations add up."""
        n, bits = self.blocks
        chain = int(np.minimum(counts, self.blocks.total).sum()) + n * (bits + n + 1)
        return math.expm1(2 * chain * 2.0 ** (1 - precision))


class OrderForward(ForwardSums):
    """L."""

    kind = OrderPrior


class OrderBackward(BackwardSums):
    """R."""

    kind = OrderPrior


@kernel
def _add_high_sink(sums: np.ndarray, others: np.ndarray, tables: Tables, sink: int, precision: int) -> None:
    add_products(sums, others, tables.values[span_of(tables, sink)], precision)


@kernel
def _sweep_forward(sums: np.ndarray, tables: Tables, precision: int) -> None:
    """When all sets below `middle` are done, those just below it lead, by its lowest bit, to those above."""
    for middle in range(1, len(sums)):
        step = middle & -middle
        own = tables.values[span_of(tables, lowest_bit(middle))][middle - step >> 1 :]
        add_products(sums[middle : middle + step], sums[middle - step :], own, precision)


@kernel
def _sweep_backward(sums: np.ndarray, tables: Tables, precision: int) -> None:
    for middle in range(len(sums) - 1, 0, -1):
        step = middle & -middle
        own = tables.values[span_of(tables, lowest_bit(middle))][middle - step >> 1 :]
        add_products(sums[middle - step : middle], sums[middle:], own, precision)


@kernel
def _set_factors(
    tables: Tables, child: int, forward: np.ndarray, backward: np.ndarray, precision: int
) -> None:
    """Replace a(v, C) by L(C) R(C + v). `backward` is the block that holds C + v."""
    table, step = tables.values[span_of(tables, child)], 1 << child
    if child >= tables.bits:
        set_products(table, forward, backward, precision)
        return
    for start in range(0, len(table), step):
        set_products(
            table[start : start + step], forward[2 * start :], backward[2 * start + step :], precision
        )
