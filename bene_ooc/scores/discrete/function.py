"""F of a discrete score, as the engine takes it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bene_ooc.model.dataset import Dataset
from bene_ooc.scores.discrete import counter, search
from bene_ooc.scores.discrete.coded import Coded
from bene_ooc.scores.discrete.counting import count_tiles
from bene_ooc.scores.discrete.rounding import set_rounding
from bene_ooc.scores.protocol import IntervalSearch, Scope, SetFunction, TileScorer

if TYPE_CHECKING:
    from bene_ooc.scores.discrete.score import DiscreteScore


class CountedFunction(SetFunction):
    """F from counts of rows."""

    def __init__(self, score: DiscreteScore, data: Dataset, scope: Scope) -> None:
        self.coded, self.has_interval_bound = Coded(score, data, scope), score.has_interval_bound

    @property
    def grid(self) -> float:
        return self.coded.grid

    @property
    def tables(self) -> Sequence[str]:
        return ["scores", *(f"scores_arity_{arity}" for arity in self.coded.child_arities[1:])]

    def tables_of(self, child: int) -> tuple[int, int]:
        return 0, self.coded.parent_table(child)

    @property
    def widest_tile(self) -> int:
        return counter.widest_tile(self.coded)

    @property
    def rows(self) -> int:
        return len(self.coded.data.weights)

    @property
    def most_parents(self) -> int:
        return self.coded.max_size - 1

    def scorer(self, table: int, tile_bits: int) -> TileScorer:
        return partial(count_tiles, counter.new_counter(self.coded, table, tile_bits))

    def scorer_bytes(self, tile_bits: int) -> int:
        return counter.counter_bytes(self.coded, tile_bits)

    def search(self, child: int) -> IntervalSearch:
        return search.ChildSearch(self.coded, child)

    @property
    def search_bytes(self) -> int:
        return search.search_bytes(self.coded)

    def rounding(self, child: int, log_cells: float) -> float:
        with_child = log_cells + math.log(self.coded.arities[child])
        return set_rounding(self.coded, log_cells) + set_rounding(self.coded, with_child)

    def thinned(self, most_rows: int) -> tuple[SetFunction, float]:
        data, step = self.coded.data, -(-self.rows // most_rows)
        if step == 1:
            return self, 1.0
        rows = np.random.default_rng(0).choice(self.rows, self.rows // step, replace=False)
        weights = np.maximum(1, data.weights[rows] * (data.rows / data.weights[rows].sum())).astype(np.int64)
        fewer = replace(data, columns=data.columns.take(rows, axis=1), weights=weights)
        return CountedFunction(self.coded.score, fewer, self.coded.scope), step
