"""Continuous data, as all that a Gaussian score needs of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bene_ooc.model.digest import digest_of


@dataclass(frozen=True, eq=False)
class Measurements:
    """The moments of the rows of each regime. Without interventions there is one."""

    names: tuple[str, ...]
    counts: np.ndarray  # int64 [regime]
    means: np.ndarray  # [regime, column]
    scatters: np.ndarray  # [regime, column, column]: sums of products of deviations from the regime's means
    targets: tuple[int, ...] = ()  # in an experiment, each regime's mask of columns that were set by hand

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    @property
    def nbytes(self) -> int:
        return self.counts.nbytes + self.means.nbytes + self.scatters.nbytes

    stored_bytes = nbytes

    @cached_property
    def digest(self) -> str:
        return digest_of([self.names, self.targets], self.counts, self.means, self.scatters)
