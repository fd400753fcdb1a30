"""A run directory's copy of the data."""

import json
from typing import Any

import numpy as np

from bene_ooc.model.dataset import Dataset, Source
from bene_ooc.model.given import GivenScores
from bene_ooc.model.measurements import Measurements, Rows
from bene_ooc.store import names
from bene_ooc.store.blocks import Store


def write_source(store: Store, source: Source) -> None:
    labels: dict[str, Any] = {"names": source.names}
    if isinstance(source, Dataset):
        labels |= {"levels": source.levels, "edges": source.edges}
        arrays = source.arrays
    elif isinstance(source, Measurements):
        arrays = source.arrays
    else:
        arrays = {"families": source.families}
    if not isinstance(source, GivenScores) and source.targets:
        labels["targets"] = source.targets
    arrays["labels"] = np.frombuffer(json.dumps(labels).encode(), np.uint8)
    store.commit(store.write(names.DATA, arrays, {}))


def read_source(store: Store) -> Source:
    arrays, _ = store.read(names.DATA)
    labels = json.loads(arrays["labels"].tobytes())
    variables, targets = tuple(labels["names"]), tuple(labels.get("targets", ()))
    if "families" in arrays:
        return GivenScores(variables, arrays["families"])
    if "scatters" in arrays:
        kept = Rows(*(arrays[key] for key in Rows._fields)) if "values" in arrays else None
        return Measurements(variables, arrays["counts"], arrays["means"], arrays["scatters"], targets, kept)
    levels = tuple(tuple(column) for column in labels["levels"])
    rows = arrays["columns"], arrays["weights"]
    return Dataset(variables, levels, *rows, labels["edges"], targets, arrays.get("regimes"))
