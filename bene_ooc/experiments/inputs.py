"""An experiment's data sets: a file, a random part of one, a sample from a network, or parity data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.model.dataset import Dataset, Source, merge_rows
from bene_ooc.model.errors import InputError, import_extra
from bene_ooc.model.given import GivenScores
from bene_ooc.model.graphs import Parents, topological_order
from bene_ooc.model.measurements import Measurements, Rows
from bene_ooc.readers import text
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.structures.bif import read_bif


@dataclass(frozen=True)
class DataEntry:
    """Where one data set comes from."""

    name: str
    path: Path | None = None
    network: Path | None = None
    parity: int | None = None
    rows: int | None = None
    seed: int = 0

    def load(self, options: DataOptions) -> Source:
        random = np.random.default_rng(self.seed)
        if self.rows is None:
            return load(self.path, options)
        if self.path is None and options.continuous:
            raise InputError(f"{self.name} is discrete data: give learn.score a score for it, such as bdeu")
        if self.parity:
            return parity_data(self.parity, self.rows, random)
        if self.network:
            return load(sample_of(self.network, self.rows, random), replace(options, accept_many_levels=True))
        source = load(self.path, replace(options, keep_rows=True))
        if isinstance(source, GivenScores) or self.rows > source.rows:
            raise InputError(f"{self.path} does not have {self.rows:,} rows to draw: ask for fewer")
        if isinstance(source, Dataset):
            return source.reweighted(random.multivariate_hypergeometric(source.weights, self.rows))
        return _part_of(source, self.rows, random)


def _part_of(source: Measurements, rows: int, random: np.random.Generator) -> Measurements:
    """With its rows, which the bootstrap draws from again."""
    assert source.kept is not None
    weights = random.multivariate_hypergeometric(source.kept.weights, rows)
    drawn = weights > 0
    regimes = np.unique(source.kept.regimes[drawn], return_inverse=True)[1].astype(np.int32)
    kept = Rows(source.kept.values.compress(drawn, axis=1), weights[drawn], regimes)
    return replace(source.reweighted(weights), kept=kept)


def sample_of(path: Path, rows: int, random: np.random.Generator) -> dict[str, Any]:
    """The columns are shuffled: their order in the file could help a search that breaks ties by order."""
    content = text.read_text(path)
    read_bif(path, content)  # for its messages
    try:
        families = _families(content)
    except InputError:
        raise
    except Exception as error:  # pgmpy's parser raises errors of many types
        raise InputError(f"pgmpy cannot read the probabilities in {path} ({error}): correct them") from error
    parents = {name: family.variables[1:] for name, family in families.items()}
    tables = {name: np.moveaxis(family.values, 0, -1).cumsum(axis=-1) for name, family in families.items()}
    names, order = list(parents), random.permutation(len(parents))
    codes = draw_rows(parents, tables, topological_order(parents), rows, random)
    categorical = import_extra("pandas", "pgmpy", "sampling from a network").Categorical
    levels = [families[name].state_names[name] for name in names]
    return {names[v]: categorical.from_codes(codes[v], levels[v]).remove_unused_categories() for v in order}


@lru_cache(1)
def _families(content: str) -> dict[str, Any]:
    """Each variable's table of probabilities, as pgmpy holds it."""
    reader = import_extra("pgmpy.readwrite", "pgmpy", "sampling from a network").BIFReader
    model = reader(string=content).get_model()
    model.check_model()
    return {name: model.get_cpds(name) for name in sorted(model.nodes)}


def draw_rows(
    parents: Parents,
    cumulative: Mapping[str, np.ndarray],
    ordering: Sequence[str],
    count: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Ancestral sampling, as [variable, row]."""
    drawn: dict[str, np.ndarray] = {}
    for name in ordering:
        thresholds = cumulative[name][tuple(drawn[parent] for parent in parents[name])]
        drawn[name] = (random.random((count, 1)) > thresholds[..., :-1]).sum(axis=1)
    return np.array([drawn[name] for name in parents], np.uint16)


def parity_data(variables: int, rows: int, random: np.random.Generator) -> Dataset:
    """Random bits, and a last one that is their parity: no proper subset shows any dependence."""
    columns = random.integers(2, size=(variables, rows), dtype=np.uint16)
    columns[-1] = np.bitwise_xor.reduce(columns[:-1], axis=0)
    names = (*(f"bit{number}" for number in range(1, variables)), "parity")
    return Dataset(names, (("0", "1"),) * variables, *merge_rows(columns, np.ones(rows, np.int64)))
