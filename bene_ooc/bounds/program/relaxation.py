"""The linear relaxation, tightened cut by cut. Its duals are prices, from which we work out a bound."""

from collections.abc import Callable

import numpy as np

from bene_ooc.bounds.program import cuts as cutting
from bene_ooc.bounds.program import highs
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.bounds.program.cuts import Cut

_FIRST_COLUMNS, _NEW_COLUMNS = 30, 10  # per child
_IDLE_ROUNDS = 6  # after which a slack cut leaves the model


class Prices:
    """Any prices bound every network: by the best paid families, less what the cuts charge."""

    def __init__(self, choices: Choices, cuts: np.ndarray, prices: np.ndarray) -> None:
        paid = cutting.paid_scores(choices, cuts, prices)
        self.ceilings, charged = np.maximum.reduceat(paid, choices.starts[:-1]), float(prices @ cuts[:, 2])
        self.margin = 1e-13 * (float(np.abs(self.ceilings).sum()) + choices.n * charged)  # for rounding
        self.upper = float(self.ceilings.sum()) - charged + self.margin
        # A network scores at most the bound less the regrets of its families.
        self.regrets = self.ceilings[choices.children] - paid


class Relaxation:
    """It holds only the families that the prices have called for, and the cuts that have lately mattered."""

    def __init__(self, choices: Choices, network: np.ndarray, check_stop: Callable[[], None]) -> None:
        """`network` has families that form an acyclic graph, so that there is always a solution."""
        self._choices, self._network, self._check_stop = choices, network, check_stop
        self._regrets: np.ndarray | None = None
        ranks = np.arange(len(choices)) - choices.starts[choices.children]
        ranks[network] = 0
        self._columns = np.flatnonzero(ranks < _FIRST_COLUMNS)
        self._tops = choices.scores[choices.starts[:-1]]
        self._model = highs.new_model(choices.only(self._columns), self._tops)
        self.cuts, self._turned, self._idle = np.empty((0, 3), np.int64), np.empty(0, bool), np.empty(0, int)
        self.duals, self.work = np.empty(0), 0.0

    def add(self, cuts: list[Cut]) -> None:
        """In place of those that have long been slack."""
        self._drop_columns()
        gone = self._idle > _IDLE_ROUNDS
        self._model.deleteRows(int(gone.sum()), np.flatnonzero(gone).astype(np.int32) + self._choices.n)
        new = cutting.to_array(cuts)
        turned = highs.add_cuts(self._model, self._choices.only(self._columns), new)
        self.cuts, self._turned = np.vstack((self.cuts[~gone], new)), np.append(self._turned[~gone], turned)
        self._idle = np.append(self._idle[~gone], np.zeros(len(new), int))

    def _drop_columns(self) -> None:
        """Those with the most regret, once they are many. Prices can call them back."""
        if self._regrets is None or len(self._columns) < 2 * _FIRST_COLUMNS * self._choices.n:
            return
        regrets = self._regrets[self._columns]
        gone = (_ranks(self._choices.children[self._columns], regrets) >= _FIRST_COLUMNS) & (regrets > 1e-6)
        gone &= ~np.isin(self._columns, self._network)
        self._model.deleteCols(int(gone.sum()), np.flatnonzero(gone).astype(np.int32))
        self._columns = self._columns[~gone]

    def solve(self) -> tuple[Prices, np.ndarray, np.ndarray]:
        """The prices, and the families of the solution with their shares."""
        while True:
            self._check_stop()
            self._model.run()
            self.work += (self._model.getInfo().simplex_iteration_count + 20) * self._model.getNumNz()
            solution = self._model.getSolution()
            duals = np.nan_to_num(np.array(solution.row_dual[self._choices.n :]))
            self.duals = np.maximum(np.where(self._turned, -duals, duals), 0.0)
            prices = Prices(self._choices, self.cuts, self.duals)
            if not self._add_columns(prices.regrets):
                break
        self._idle, self._regrets = (self._idle + 1) * (self.duals <= 1e-9), prices.regrets
        shares = np.array(solution.col_value)
        used = np.flatnonzero(shares > 1e-4)
        used = used[np.argsort(self._columns[used])]
        return prices, self._columns[used], shares[used]

    def _add_columns(self, regrets: np.ndarray) -> bool:
        choices, least = self._choices, np.full(self._choices.n, np.inf)
        np.minimum.at(least, choices.children[self._columns], regrets[self._columns])
        better = np.flatnonzero(regrets < least[choices.children] - 1e-9)
        new = better[_ranks(choices.children[better], regrets[better]) < _NEW_COLUMNS]
        if len(new):
            highs.add_columns(self._model, choices.only(new), self._tops, self.cuts, self._turned)
            self._columns = np.append(self._columns, new)
        return len(new) > 0


def _ranks(children: np.ndarray, regrets: np.ndarray) -> np.ndarray:
    """Of each family among those of its child."""
    order, ranks = np.lexsort((regrets, children)), np.empty(len(children), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(children[order], children[order])
    return ranks
