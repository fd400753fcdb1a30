"""Continuous data, as all that a Gaussian score needs of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bene_ooc.model.digest import digest_of

_CELLS_AT_ONCE = 1 << 17


class Rows(NamedTuple):
    """The rows themselves, which only resampling needs."""

    values: np.ndarray  # [column, row]
    weights: np.ndarray  # int64 [row]
    regimes: np.ndarray  # int32 [row]


@dataclass(frozen=True, eq=False)
class Measurements:
    """The moments of the rows of each regime. Without interventions there is one."""

    names: tuple[str, ...]
    counts: np.ndarray  # int64 [regime]
    means: np.ndarray  # [regime, column]
    scatters: np.ndarray  # [regime, column, column]: sums of products of deviations from the regime's means
    targets: tuple[int, ...] = ()  # in an experiment, each regime's mask of columns that were set by hand
    kept: Rows | None = None

    @classmethod
    def of(
        cls, names: tuple[str, ...], moments: Sequence["Moments"], targets: tuple[int, ...]
    ) -> "Measurements":
        scatters = np.empty((len(moments), len(names), len(names)))
        for scatter, each in zip(scatters, moments, strict=True):
            np.add(each.lower, np.tril(each.lower, -1).T, out=scatter)
        return cls(
            names,
            np.array([each.count for each in moments], np.int64),
            np.array([each.origin + each.mean for each in moments]),
            scatters,
            targets,
        )

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        kept = self.kept._asdict() if self.kept else {}
        return {"counts": self.counts, "means": self.means, "scatters": self.scatters} | kept

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    stored_bytes = nbytes

    @cached_property
    def digest(self) -> str:
        return digest_of([self.names, self.targets], *self.arrays.values())

    def pooled(self, regimes: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The means and the scatter matrix of the flagged regimes together, or of all."""
        chosen = np.ones(len(self.counts), bool) if regimes is None else regimes
        if (key := chosen.tobytes()) not in self._pools:
            self._pools[key] = self._pool(chosen)
        return self._pools[key]

    @cached_property
    def _pools(self) -> dict[bytes, tuple[np.ndarray, np.ndarray]]:
        """Every local score asks again, and an experiment can have thousands of regimes."""
        return {}

    def _pool(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        counts, means = self.counts[chosen], self.means[chosen]
        steps = means - means[0]  # so that a constant stays exactly one
        shift = (steps * counts[:, None]).sum(axis=0) / int(counts.sum())
        between = np.einsum("ru,rv->uv", (steps - shift) * counts[:, None], steps - shift)
        return means[0] + shift, self.scatters.sum(axis=0, where=chosen[:, None, None]) + between

    def reweighted(self, weights: np.ndarray) -> "Measurements":
        """The moments with each kept row counted this many times. A regime with no row is left out."""
        assert self.kept is not None
        moments: dict[int, Moments] = {}
        size = _CELLS_AT_ONCE // len(self.names)
        for start in range(0, len(weights), size):
            part = slice(start, start + size)
            add_rows(moments, Rows(self.kept.values[:, part], weights[part], self.kept.regimes[part]))
        used = sorted(moments)
        targets = tuple(self.targets[regime] for regime in used) if self.targets else ()
        return self.of(self.names, [moments[regime] for regime in used], targets)


class Moments:
    """Of one regime. Its first row is the origin: a large mean costs no digits and a constant gives 0."""

    def __init__(self, origin: np.ndarray) -> None:
        self.origin, self.count = origin, 0
        self.mean, self.reach = np.zeros(len(origin)), np.zeros(len(origin))
        self.lower = np.zeros((len(origin), len(origin)))

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        """The pairwise update of Chan, Golub and LeVeque (1983). `values` is [column, row]."""
        values = values - self.origin[:, None]
        self.reach = np.maximum(self.reach, np.abs(values).max(axis=1))
        count = int(weights.sum())
        mean = (values * weights).sum(axis=1) / count
        values -= mean[:, None]
        # Not a matrix product: its rounding depends on the machine's BLAS, and so would the data's digest.
        for v, deviations in enumerate(values):
            self.lower[v, : v + 1] += np.einsum("ur,r->u", values[: v + 1], deviations * weights)
        step, total = mean - self.mean, self.count + count
        self.lower += np.tril(np.outer(step, step)) * (self.count * count / total)
        self.mean += step * (count / total)
        self.count = total


def add_rows(moments: dict[int, Moments], rows: Rows) -> None:
    """Add each row to the moments of its regime."""
    counted = rows.weights > 0
    for regime in np.unique(rows.regimes[counted]).tolist():
        members = counted & (rows.regimes == regime)
        values = rows.values.compress(members, axis=1)
        if regime not in moments:
            moments[regime] = Moments(values[:, 0].copy())
        moments[regime].add(values, rows.weights[members])
