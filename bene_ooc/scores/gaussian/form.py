"""What every Gaussian score comes to: F(S) = terms[l] - weights[l]·ln det M_S, for a set of l variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bene_ooc.model.errors import InputError, listing

# A variable with less of its variance left than this is a function of the others, as far as float64 tells.
LEAST_PIVOT = 1e-12
_ROUNDING = 2.0**-49  # of an entry of M, after sums over many rows


@dataclass(frozen=True, eq=False)
class Form:
    """One score on one set of rows, by column. A constant column counts as no member of any set."""

    names: Sequence[str]
    rows: int
    varying: np.ndarray  # [column]
    matrix: np.ndarray  # M
    terms: np.ndarray  # [l]
    weights: np.ndarray  # [l]
    penalty: float | None = None  # per parent, if a local score is a log-likelihood less that

    @cached_property
    def scales(self) -> np.ndarray:
        return np.where(self.varying, self.matrix.diagonal(), 1.0)

    @cached_property
    def unit(self) -> np.ndarray:
        """M with ones on its diagonal, in which the columns' units of measure cost no digits."""
        roots = np.sqrt(self.scales)
        unit = self.matrix / roots[:, None] / roots * np.outer(self.varying, self.varying)
        return np.tril(unit, -1) + np.tril(unit, -1).T + np.eye(len(unit))

    @property
    def most_members(self) -> int:
        """Of a set with a finite F. Without a prior, N rows about their mean span N - 1 directions."""
        return len(self.names) if self.penalty is None or not self.varying.any() else self.rows - 1

    def of_set(self, columns: Sequence[int]) -> float:
        columns = [v for v in sorted(columns) if self.varying[v]]
        if len(columns) > self.most_members:
            raise self.too_few_rows()
        if dependent := self.collinear(columns):
            raise self.singular(dependent)
        log_det = (
            np.linalg.slogdet(self.unit[np.ix_(columns, columns)])[1] + np.log(self.scales[columns]).sum()
        )
        return float(self.terms[len(columns)] - self.weights[len(columns)] * log_det)

    def collinear(self, columns: Sequence[int]) -> list[int]:
        """The first of them that is a function of earlier ones, after those that it needs. Or none."""
        rest = self.unit[np.ix_(columns, columns)]
        for k, column in enumerate(columns):
            if rest[k, k] < LEAST_PIVOT:
                earlier = list(columns[:k])
                slopes = np.linalg.solve(self.unit[np.ix_(earlier, earlier)], self.unit[earlier, column])
                return [u for u, slope in zip(earlier, slopes, strict=True) if abs(slope) > 1e-5] + [column]
            rest = rest - np.outer(rest[k], rest[k] / rest[k, k])
        return []

    def doubts(self) -> np.ndarray:
        """For each column, about how far the rounding of M can move its fit to all the others.

        Zeros if some are collinear outright, which is refused where it matters.
        """
        columns = np.flatnonzero(self.varying).tolist()
        if len(columns) > self.most_members or self.collinear(columns):
            return np.zeros(len(self.names))
        return self.rows * np.abs(np.linalg.inv(self.unit).diagonal()) * _ROUNDING

    def singular(self, columns: Sequence[int]) -> InputError:
        *others, last = (self.names[v] for v in columns)
        ways = ["leave one of them out with --drop"]
        ways += [f"use --max-parents {len(others) - 1} or fewer"] * (len(others) > 1)
        ways += ["use --score bge"] * (self.penalty is not None)
        return InputError(
            f"the columns are collinear: {last!r} is a linear function of {listing(others, 12)}, so its fit "
            f"would be infinite: {'; or '.join(ways)}"
        )

    def too_few_rows(self) -> InputError:
        return InputError(
            f"with {self.rows} rows, {self.rows - 1} parents fit any variable exactly, and its score is "
            f"infinite: use --max-parents {self.rows - 2} or fewer, or --score bge"
        )
