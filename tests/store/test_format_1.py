"""Run directories and a saved network of format 1. Every release must open them; never regenerate them."""

import json
import pickle
import shutil
from pathlib import Path

import h5py
import pytest

import bene_ooc

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format_1"


@pytest.mark.parametrize("state", ["finished", "interrupted"])
def test_a_stored_run_opens_whole(state, tmp_path):
    root = shutil.copytree(FIXTURES / state, tmp_path / "run")
    saved = bene_ooc.load(FIXTURES / "network.json")
    files = {path: path.read_bytes() for path in root.rglob("*.h5")}
    assert bene_ooc.verify(root) == {}
    assert bene_ooc.status(root)["finished"] == (state == "finished")
    network = bene_ooc.resume(root)
    assert (network.parents, network.ordering) == (saved.parents, saved.ordering)
    assert network.score == pytest.approx(saved.score)
    assert bene_ooc.order(root, saved.ordering).parents == saved.parents
    assert all(path.read_bytes() == content for path, content in files.items())


def test_the_same_learn_command_still_finds_its_directory(example, tmp_path):
    root = shutil.copytree(FIXTURES / "interrupted", tmp_path / "run")
    saved = bene_ooc.load(FIXTURES / "network.json")
    assert bene_ooc.learn(example, "bic", columns=list(saved.parents), max_parents=2, run_dir=root).run[
        "resumed"
    ]


def test_a_stored_network_opens_whole(tmp_path):
    saved = bene_ooc.load(FIXTURES / "network.json")
    saved.save(tmp_path / "network.bif")
    assert set(saved.score_losses) == set(saved.arcs) != set()
    assert (tmp_path / "network.bif").read_text().count("probability (") == len(saved.parents)


def test_a_pickled_network_loads(tmp_path):
    stored = pickle.loads((FIXTURES / "networks.pickle").read_bytes())
    expected = stored.pop("expected")
    for name in ("fresh", "used"):
        assert {key: stored[name].to_dict()[key] for key in expected} == expected
    for network in stored.values():
        assert isinstance(network, bene_ooc.Network) and f"{network.score:.4f}" in str(network)
        network.save(tmp_path / "network.svg")
        assert pickle.loads(pickle.dumps(network)).to_dict() == network.to_dict()
    assert "BDeu (ess 2)" in str(stored["fresh"])


def test_the_same_live_tiles_give_the_same_datasets(tmp_path):
    def hashes(root):
        files = [
            path for path in root.rglob("*.h5") if path.name != "cutoff.h5"
        ]  # its prices hang on the CPU
        return {
            path.relative_to(root): json.loads(h5py.File(path).attrs["header"])["hashes"] for path in files
        }

    root = shutil.copytree(FIXTURES / "finished", tmp_path / "run")
    for path in [*root.glob("*/*.h5"), root / "result.h5"]:
        if not path.name.startswith("child"):
            path.unlink()
    bene_ooc.resume(root)
    assert hashes(root) == hashes(FIXTURES / "finished")


@pytest.mark.parametrize("lost", ["best_parents", "local_scores", "sink_scores"])
def test_stored_tables_go_with_the_shorter_lists_of_a_new_search(lost, tmp_path):
    root = shutil.copytree(FIXTURES / "finished", tmp_path / "run")
    for path in [*root.glob("bounds/*.h5"), *sorted(root.glob(f"{lost}/*.h5"))[::2], root / "result.h5"]:
        path.unlink()
    assert bene_ooc.resume(root).parents == bene_ooc.load(FIXTURES / "network.json").parents
    assert bene_ooc.verify(root) == {}
