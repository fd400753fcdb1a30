import numpy as np
import pytest

from bene_ooc.model.errors import DamagedError
from bene_ooc.model.given import FAMILY
from bene_ooc.store import blocks
from bene_ooc.store.blocks import Store

ARRAYS = {"tiles": np.arange(3), "scores": np.arange(12.0).reshape(3, 4), "points": np.ones(2, FAMILY)}


@pytest.fixture(params=[1, 1 << 20], ids=["read directly", "read through HDF5"])
def store(tmp_path, request, monkeypatch):
    monkeypatch.setattr(blocks, "_WORTH_REOPENING", request.param)
    store = Store(tmp_path, "one")
    written = store.write("block.h5", ARRAYS, {"count": 3})
    assert not store.exists("block.h5")
    store.commit(written)
    return store


def test_what_is_written_is_read(store):
    arrays, summary = store.read("block.h5")
    assert summary == {"count": 3}
    assert all(np.array_equal(arrays[name], ARRAYS[name]) for name in ARRAYS)


@pytest.mark.slow
def test_a_change_to_any_byte_and_any_cut_is_noticed(store):
    path = store.root / "block.h5"
    content = path.read_bytes()
    flipped = (content[:i] + bytes([content[i] ^ 0x55]) + content[i + 1 :] for i in range(len(content)))
    for damaged in (*flipped, *(content[:i] for i in range(0, len(content), 97)), bytes(len(content))):
        path.write_bytes(damaged)
        with pytest.raises(DamagedError):
            store.check("block.h5")


def test_a_file_is_tied_to_its_run_and_its_name(store):
    with pytest.raises(DamagedError, match="another run"):
        Store(store.root, "two").check("block.h5")
    (store.root / "block.h5").rename(store.root / "other.h5")
    with pytest.raises(DamagedError, match="another run or block"):
        store.check("other.h5")
    with pytest.raises(DamagedError, match="missing"):
        store.check("block.h5")
