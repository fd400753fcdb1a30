"""What all Gaussian scores share. Each of them adds only its form."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bene_ooc.model.errors import BeneWarning, listing
from bene_ooc.model.measurements import Measurements
from bene_ooc.scores.gaussian.form import Form
from bene_ooc.scores.interventions import free_regimes
from bene_ooc.scores.protocol import Scope, Score, SetFunction

_MOST_DOUBT = 0.01


@dataclass(frozen=True)
class GaussianScore(Score):
    """A score whose F follows from a determinant."""

    continuous = True

    @abstractmethod
    def form(self, names: Sequence[str], rows: int, scatter: np.ndarray) -> Form:
        """`scatter` has the sums of products of the rows' deviations from their mean."""

    def form_of(self, data: Measurements) -> Form:
        return self.form(data.names, data.rows, data.pooled()[1])

    def local_score(self, data: Measurements, child: int, parents: Sequence[int]) -> float:
        form = self.form_of(data)
        return form.of_set([*parents, child]) - form.of_set(parents)

    def set_function(self, data: Measurements, scope: Scope) -> SetFunction:
        from bene_ooc.scores.gaussian.function import Determinants  # loading a network needs no numba

        return Determinants(self.form_of(data), scope)

    def varying_columns(self, data: Measurements) -> list[int]:
        """The least correlated lowest, since the bounds of step 1 allow for the lowest as parents."""
        form = self.form_of(data)
        strengths = np.round((form.unit**2).sum(axis=1), 4)
        return sorted(np.flatnonzero(form.varying).tolist(), key=lambda v: strengths[v])

    def check(self, data: Measurements) -> None:
        form = self.form_of(data)
        if constants := [name for name, varies in zip(data.names, form.varying, strict=True) if not varies]:
            _warn(f"a constant column is left unconnected and scores 0: {listing(constants)}")
        if stuck := [data.names[v] for v in self.varying_columns(data) if _is_constant_unless_set(data, v)]:
            _warn(f"a column that varies only where it was set scores 0: {listing(stuck)}")
        if (doubts := form.doubts()).max() > _MOST_DOUBT:
            worst = [data.names[v] for v in np.flatnonzero(doubts > doubts.max() / 1000)]
            _warn(
                f"{listing(worst, 12)} are so nearly collinear that rounding may move a score by about "
                f"{doubts.max():.1g}, and the best network is proved only within that; "
                "to avoid it, leave one of them out with --drop"
            )


def _is_constant_unless_set(data: Measurements, column: int) -> bool:
    free = np.flatnonzero(free_regimes(data, column))
    return len(set(data.means[free, column])) == 1 and not data.scatters[free, column, column].any()


def _warn(text: str) -> None:
    warnings.warn(text, BeneWarning, 3)
