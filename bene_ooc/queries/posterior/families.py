"""The kept families as weights, streamed past the tables of one block."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bene_ooc.model.bits import has, lowest
from bene_ooc.model.dataset import Dataset
from bene_ooc.queries.posterior import families_kernel as kernels
from bene_ooc.queries.posterior import packed
from bene_ooc.queries.posterior.families_kernel import Extremes, Scale, Tables
from bene_ooc.queries.posterior.transforms import TILE
from bene_ooc.runtime.run import Run
from bene_ooc.tables.candidates import CandidateTable

SECONDS_PER_FAMILY = 5e-9  # each time that it is read
STREAMING_BYTES = 4 << 20  # a dataset of families, and the masses by byte


class Weights(NamedTuple):
    """Where the kept families are, and how to weigh them. It is small enough to go with a task."""

    candidates: CandidateTable
    scale: Scale

    def within(self, run: Run, variables: int) -> "Weights":
        return self._replace(candidates=self.candidates.within(variables >> run.layout.block_bits))

    def segments(self, run: Run, variables: int) -> Iterator[np.ndarray]:
        """Each child's families come in the order of their parents' masks, whatever the layout."""
        return self.within(run, variables).candidates.segments(run)


def extremes_of(run: Run, candidates: CandidateTable) -> Extremes:
    problem, n = run.problem, run.problem.n
    discrete = isinstance(problem.source, Dataset)
    log_arities = np.log([problem.data.arities[column] if discrete else 1 for column in problem.variables])
    found = Extremes(np.zeros(n, np.int64), np.full(n, -np.inf), np.full(n, np.inf), np.zeros(n))
    for families in candidates.segments(run):
        kernels.measure(families, log_arities, found)
    return found


def scale_for(extremes: Extremes) -> Scale:
    """With room for the lightest graph, and for the number of all orderings with their graphs."""
    n = len(extremes.tops)
    return Scale(extremes.tops, packed.precision_for(math.fsum(extremes.tops - extremes.bottoms) + 2 * n * n))


def table_starts(n: int, bits: int) -> np.ndarray:
    return np.cumsum([0, *(1 << bits - (child < bits) for child in range(n))])


def new_tables(run: Run, index: int, bits: int, high_children: int) -> Tables:
    """For the block's own variables, and for those above it that are in the mask of index bits."""
    n = run.problem.n
    return Tables(
        base=index << bits,
        bits=bits,
        children=high_children << bits | lowest(bits),
        values=run.buffer("tables").view(np.int64),
        starts=table_starts(n, bits),
        used=np.zeros((n, -(-(1 << bits) // TILE)), bool),
        spare=np.empty(TILE, np.int64),
        parents=np.empty(TILE, np.int64),
        weights=np.empty(TILE, np.int64),
    )


def sum_parent_sets(run: Run, weights: Weights, tables: Tables) -> None:
    """Fill the tables with a(v, C), the sum of w(v, P) over the kept P inside C."""
    for families in weights.segments(run, tables.base | lowest(tables.bits)):
        kernels.scatter(families, weights.scale, tables)
    kernels.transform(tables, True, weights.scale.precision)


def arc_masses(run: Run, weights: Weights, tables: Tables, total: int) -> np.ndarray:
    """What a block adds to the probability of each arc, by [parent, child]; on the diagonal, of any parents.

    The tables hold the factor by which a(v, C) enters the `total` of all graphs. A family's probability is
    its weight times the sum of those factors over the sets C around its parents (Koivisto 2006).
    """
    n, precision = run.problem.n, weights.scale.precision
    kernels.transform(tables, False, precision)
    by_byte, unit = np.zeros((n, -(-n // 8), 256)), total >> precision << precision
    for families in weights.segments(run, tables.base | lowest(tables.bits)):
        kernels.gather(families, weights.scale, tables, unit, by_byte)
    masses = np.array([by_byte[:, u // 8, has(np.arange(256), u % 8)].sum(axis=1) for u in range(n)])
    np.fill_diagonal(masses, by_byte[:, 0].sum(axis=1))
    return masses / (1 + (total - unit) / (1 << precision))
