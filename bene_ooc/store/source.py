"""A run directory's copy of the data."""

import json
from typing import Any

import numpy as np

from bene_ooc.model.dataset import Dataset, Source
from bene_ooc.model.given import GivenScores
from bene_ooc.store import names
from bene_ooc.store.blocks import Store


def write_source(store: Store, source: Source) -> None:
    labels: dict[str, Any] = {"names": source.names}
    if isinstance(source, Dataset):
        labels |= {"levels": source.levels, "edges": source.edges}
        arrays = {"columns": source.columns, "weights": source.weights}
    else:
        assert isinstance(source, GivenScores)
        arrays = {"families": source.families}
    arrays["labels"] = np.frombuffer(json.dumps(labels).encode(), np.uint8)
    store.commit(store.write(names.DATA, arrays, {}))


def read_source(store: Store) -> Source:
    arrays, _ = store.read(names.DATA)
    labels = json.loads(arrays["labels"].tobytes())
    if "families" in arrays:
        return GivenScores(tuple(labels["names"]), arrays["families"])
    levels = tuple(tuple(column) for column in labels["levels"])
    return Dataset(tuple(labels["names"]), levels, arrays["columns"], arrays["weights"], labels["edges"])
