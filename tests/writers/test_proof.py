import json
import pickle
from pathlib import Path

import pytest

import bene_ooc
from bene_ooc.model.proof import Proof

FIXTURES = Path(__file__).parent.parent / "fixtures" / "format_1"


def claims(network):
    return network.optimal, network.upper_bound, network.optimal_up_to_parents


def test_only_a_search_claims_an_optimum(example, tmp_path):
    learned = bene_ooc.learn(example, "bic", arc_penalty=2.5)
    scored = bene_ooc.score(example, learned, "bic")
    for network, expected in ((learned, (True, learned.score, None)), (scored, (False, None, None))):
        network.save(tmp_path / "net.json")
        for each in (network, bene_ooc.load(tmp_path / "net.json"), pickle.loads(pickle.dumps(network))):
            assert claims(each) == expected and "proved" not in str(each) + repr(each)
    assert "BIC, less 2.5 per arc" in str(learned) and "less 2.5 per arc" in learned._repr_svg_()


@pytest.mark.parametrize(("gap", "cap"), [(3.5, 2), (None, 1), (None, None)])
def test_every_view_says_what_is_not_proved(gap, cap, example, tmp_path):
    network = bene_ooc.score(example, {"rain": ["season"]})
    bound = gap and network.score + gap
    network._result.proof = Proof(False, bound, cap)
    for suffix in ("json", "dot", "svg", "graphml"):
        network.save(tmp_path / f"net.{suffix}")
    loaded = bene_ooc.load(tmp_path / "net.json")
    assert claims(loaded) == claims(network) == (False, bound, cap) and "not proved optimal" in repr(loaded)
    for text in (str(loaded), (tmp_path / "net.dot").read_text(), (tmp_path / "net.svg").read_text()):
        assert "Not proved optimal" in text
        assert ("3.5000 higher" in text) == bool(gap) and (f"at most {cap} parent" in text) == bool(cap)
    facts = pytest.importorskip("networkx").read_graphml(tmp_path / "net.graphml").graph
    assert (facts["optimal"], facts.get("upper_bound"), facts.get("optimal_up_to_parents")) == claims(network)


def test_what_release_1_0_0_learned_is_optimal(tmp_path):
    pickled = pickle.loads((FIXTURES / "networks.pickle").read_bytes())
    assert bene_ooc.load(FIXTURES / "network.json").optimal and pickled["fresh"].optimal
    scored = json.loads((FIXTURES / "network.json").read_text()) | {"run": {}}
    (tmp_path / "scored.json").write_text(json.dumps(scored))
    assert claims(bene_ooc.load(tmp_path / "scored.json")) == (False, None, None)
