"""An experiment's data sets: a file, a random part of one, or parity data."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bene_ooc.model.dataset import Dataset, Source, merge_rows
from bene_ooc.model.errors import InputError
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions


@dataclass(frozen=True)
class DataEntry:
    name: str
    path: Path | None = None
    parity: int | None = None
    rows: int | None = None
    seed: int = 0

    def load(self, options: DataOptions) -> Source:
        random = np.random.default_rng(self.seed)
        if self.parity and self.rows:
            return parity_data(self.parity, self.rows, random)
        source = load(self.path, options)
        if self.rows is None:
            return source
        if not isinstance(source, Dataset) or self.rows > source.rows:
            raise InputError(f"{self.path} does not have {self.rows:,} rows to draw: ask for fewer")
        weights = random.multivariate_hypergeometric(source.weights, self.rows)
        return replace(
            source, columns=source.columns.compress(weights > 0, axis=1), weights=weights[weights > 0]
        )


def parity_data(variables: int, rows: int, random: np.random.Generator) -> Dataset:
    """Random bits, and a last one that is their parity: no proper subset shows any dependence."""
    columns = random.integers(2, size=(variables, rows), dtype=np.uint16)
    columns[-1] = np.bitwise_xor.reduce(columns[:-1], axis=0)
    names = (*(f"bit{number}" for number in range(1, variables)), "parity")
    return Dataset(names, (("0", "1"),) * variables, *merge_rows(columns, np.ones(rows, np.int64)))
