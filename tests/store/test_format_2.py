"""Run directories and a saved network of format 2. Every release must open them; never regenerate them."""

import json
import shutil
from pathlib import Path

import pytest

import bene_ooc

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format_2"
ANSWERS = json.loads((FIXTURES / "answers.json").read_text())


@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_run_opens_whole(name, tmp_path):
    root = shutil.copytree(FIXTURES / name, tmp_path / "run")
    files = {path: path.read_bytes() for path in root.rglob("*.h5")}
    assert bene_ooc.verify(root) == ({"result.h5": "is missing"} if name == "posterior_graph" else {})
    assert bene_ooc.status(root)["finished"] == (name in ("passes", "wide", "top"))
    found = bene_ooc.resume(root).to_dict()
    if name == "top":
        found["parents"] = [network["parents"] for network in found["networks"]]
    for key, value in ANSWERS[name].items():
        assert found[key] == (value if key == "parents" else pytest.approx(value))
    assert all(path.read_bytes() == content for path, content in files.items())
    assert bene_ooc.verify(root) == {}


def test_a_stored_gaussian_network_opens_whole():
    stored = json.loads((FIXTURES / "network.json").read_text())
    found = bene_ooc.load(FIXTURES / "network.json").to_dict()
    assert all(found[key] == stored[key] for key in ("parents", "parameters", "arcs", "alpha_w", "optimal"))
