import pytest

from bene_ooc.readers.load import load
from bene_ooc.readers.parsing import data_options


@pytest.fixture
def read(tmp_path):
    """Load a text or bytes as a file, or anything else as it is, with the keywords of `learn`."""

    def read(data, name="data.csv", continuous=False, memory=None, **options):
        if isinstance(data, str | bytes):
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
            data = tmp_path / name
        return load(data, data_options(options, memory, continuous))

    return read


@pytest.fixture
def counted():
    """How often each row of labels occurs."""

    def counted(data):
        rows = (tuple(map(tuple.__getitem__, data.levels, row)) for row in data.columns.T.tolist())
        return dict(zip(rows, data.weights.tolist(), strict=True))

    return counted
