"""The prior that counts each graph once, by inclusion and exclusion over sinks (Tian and He 2009).

With t(U, T) = (-1)^(|T| + 1) times the product of a(v, U) over v in T, for T not empty and outside U:

    H(S) = sum over U + T = S of H(U) t(U, T),      H({}) = 1
    R(U) = sum over T of t(U, T) R(U + T),          R(all) = 1

The terms of H(U) R(U) with v in T weigh the graphs in which U is all that does not descend from v.
"""

import numpy as np

from bene_ooc.model.bits import lowest, members, submasks
from bene_ooc.queries.posterior import families, precise
from bene_ooc.queries.posterior import graphs_kernel as kernels
from bene_ooc.queries.posterior.families import Weights
from bene_ooc.queries.posterior.families_kernel import Tables
from bene_ooc.queries.posterior.graphs_kernel import Terms
from bene_ooc.queries.posterior.sweeps import BackwardSums, ForwardSums, Prior, read
from bene_ooc.runtime.run import Run
from bene_ooc.store import names

_SECONDS_PER_TERM = 4e-9


class GraphPrior(Prior):
    """Sums of 3^n signed terms, in precise numbers."""

    most_variables, set_bytes, reads_neighbours_only = 25, 24, False

    def block_bits(self, n: int) -> int:
        return min(n, max(14, min(n - 6, 16)))

    def forward(self, run: Run, index: int, weights: Weights) -> tuple[np.ndarray, int]:
        sums = self._zeros(run, "sums")[0]
        if index == 0:
            sums[:, 0] = precise.ONE
        for other in submasks(index):
            earlier = sums if other == index else read(run, names.FORWARD_SUMS, other, run.buffer("other"))
            _, parent_sums = self._parent_sums(run, other, weights, index & ~other)
            kernels.push_forward(self._terms(run, parent_sums, index & ~other), earlier, sums)
        return sums, kernels.last_packed(sums, weights.scale.precision)

    def backward(self, run: Run, index: int, weights: Weights, total: int) -> tuple[np.ndarray, np.ndarray]:
        sums, by_sink = self._zeros(run, "sums")[0], self._zeros(run, "by sink")
        outside, room = self.blocks.last & ~index, run.buffer("other")
        tables, parent_sums = self._parent_sums(run, index, weights, outside)
        if not outside:
            sums[:, -1] = precise.ONE
        for sinks in reversed(submasks(outside)):
            later = read(run, names.BACKWARD_SUMS, index | sinks, room) if sinks else sums
            kernels.pull_backward(self._terms(run, parent_sums, sinks), later, sums, by_sink)
        forward = read(run, names.FORWARD_SUMS, index, room)
        kernels.set_factors(tables, parent_sums, forward, by_sink, weights.scale.precision)
        return sums, families.arc_masses(run, weights, tables, total)

    def _zeros(self, run: Run, buffer: str) -> np.ndarray:
        tables = run.buffer(buffer).reshape(-1, 3, 1 << self.blocks.bits)
        tables[:] = np.array(precise.ZERO)[:, None]
        return tables

    def _parent_sums(self, run: Run, index: int, weights: Weights, high: int) -> tuple[Tables, np.ndarray]:
        """a(v, ·), precisely as well: the cancellation would magnify its rounding."""
        tables = families.new_tables(run, index, self.blocks.bits, high)
        sums = self._zeros(run, "parent sums")
        for kept in weights.segments(run, tables.base | lowest(tables.bits)):
            kernels.scatter(kept, weights.scale, tables, sums)
        for child in members(tables.children):
            kernels.sum_subsets(sums[child])
        return tables, sums

    def _terms(self, run: Run, parent_sums: np.ndarray, high_sinks: int) -> Terms:
        values, unions = run.buffer("terms").reshape(3, -1), run.buffer("unions").view(np.int64)
        return Terms(parent_sums, high_sinks << self.blocks.bits, values, unions)

    def buffers(self) -> dict[str, int]:
        n, size = self.blocks.n, 1 << self.blocks.bits
        return {
            **dict.fromkeys(("sums", "other", "terms"), 3 * size),
            **dict.fromkeys(("parent sums", "by sink"), 3 * size * n),
            "unions": size,
            "tables": int(families.table_starts(*self.blocks)[-1]),
        }

    def seconds(self, level: int, backward: bool) -> float:
        pairs = 1 << (self.blocks.index_bits - level if backward else level)
        return pairs * 3**self.blocks.bits * _SECONDS_PER_TERM

    def readings(self, level: int, backward: bool) -> int:
        return 2 if backward else 1 << level

    def parent_sets(self, choices: list[int], cap: int) -> int:
        return sum(choices)

    def rounding(self, precision: int, counts: np.ndarray) -> float:
        """No term outweighs the total, and an error in one reaches the answer by weights of real graphs."""
        n = self.blocks.n
        spread = 3**n * (n << n) * precise.ROUNDING
        return 16 * spread + 16 * 3**n * spread**2


class GraphForward(ForwardSums):
    """H."""

    kind = GraphPrior


class GraphBackward(BackwardSums):
    """R."""

    kind = GraphPrior
