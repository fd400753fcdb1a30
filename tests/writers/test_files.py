import csv
import sys
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from naive import Oracle

import bene_ooc
from bene_ooc.writers import layout, scene

pytestmark = pytest.mark.filterwarnings("ignore")

NAMES = [
    "0",
    "1",
    "Größe",
    "年龄",
    "=1+1",
    "<b>",
    'a "b" \\',
    "x|y:[z]",
    "table",
    "my variable",
    "alone",
    "constant",
]
LEVELS = np.array(["<=5", "1,5", "a b", "// probability {"])


@pytest.fixture(scope="module")
def columns():
    random, codes = np.random.default_rng(0), [np.arange(400) % 4]
    for _ in NAMES[1:-2]:
        codes.append(np.where(random.random(400) < 0.8, codes[-1], random.integers(4, size=400)))
    return dict(zip(NAMES, [*LEVELS[codes], random.integers(2, size=400), ["c"] * 400], strict=True))


@pytest.fixture(scope="module")
def network(columns):
    network = bene_ooc.learn(columns, "bic")
    assert len(network.arcs) == 9
    return network


def test_json_keeps_everything(network, tmp_path):
    network.save(tmp_path / "a.json")
    loaded = bene_ooc.load(tmp_path / "a.json")
    assert loaded.to_dict() == network.to_dict() and str(loaded) == str(network)
    for each, name in ((network, "a.bif"), (loaded, "b.bif")):
        each.save(tmp_path / name)
    assert (tmp_path / "a.bif").read_bytes() == (tmp_path / "b.bif").read_bytes()


@pytest.mark.parametrize("suffix", [".json", ".csv", ".graphml"])
def test_score_reads_what_was_written(suffix, network, columns, tmp_path):
    network.save(tmp_path / f"net{suffix}")
    assert bene_ooc.score(columns, tmp_path / f"net{suffix}", "bic").parents == network.parents


def test_the_model_string(network, example, tmp_path):
    with pytest.warns(bene_ooc.BeneWarning, match="as x_y__z_"):
        network.save(tmp_path / "net.txt")
    assert (tmp_path / "net.txt").read_text("utf-8").count("[") == len(NAMES)
    plain = bene_ooc.learn(example, out=tmp_path / "plain.txt")
    assert bene_ooc.score(example, tmp_path / "plain.txt").score == plain.score


def test_names_stay_text_and_every_variable_is_there(network, tmp_path):
    networkx = pytest.importorskip("networkx")
    for suffix in ("csv", "svg", "dot", "graphml"):
        network.save(tmp_path / f"net.{suffix}")
    rows = list(csv.reader((tmp_path / "net.csv").read_text("utf-8").splitlines()))[1:]
    assert {cell for row in rows for cell in row[:2]} == {"", "'=1+1", *NAMES} - {"=1+1"}
    assert {node.text for node in ElementTree.parse(tmp_path / "net.svg").findall(".//{*}text")} >= set(NAMES)
    assert '  "a \\"b\\" \\\\";' in (tmp_path / "net.dot").read_text("utf-8")
    assert (tmp_path / "net.dot").read_text("utf-8").count("dashed") == len(network.reversible_arcs) > 0
    for graph in (networkx.read_graphml(tmp_path / "net.graphml"), network.to_networkx()):
        assert (list(graph), set(graph.edges)) == (NAMES, set(network.arcs))
    assert network._repr_svg_() == (tmp_path / "net.svg").read_text("utf-8")


@pytest.mark.slow
def test_png(network, tmp_path):
    image = pytest.importorskip("matplotlib.image")
    network.save(tmp_path / "net.png")
    assert image.imread(tmp_path / "net.png").std() > 0.05


@pytest.mark.slow
def test_bif_loads_in_pgmpy_and_pyagrum_with_our_probabilities(network, tmp_path):
    readwrite, agrum = pytest.importorskip("pgmpy.readwrite"), pytest.importorskip("pyagrum")
    from pgmpy.inference import VariableElimination

    with pytest.warns(bene_ooc.BeneWarning, match="'0' as x0"):
        network.save(tmp_path / "net.bif")
    model = readwrite.BIFReader(str(tmp_path / "net.bif")).get_model()
    other = agrum.loadBN(str(tmp_path / "net.bif"))
    assert model.check_model() and len(model) == other.size() == len(NAMES)
    assert len(model.edges) == other.sizeArcs() == 9
    ours = VariableElimination(network.to_pgmpy()).query(["0"], {"Größe": "<=5"}).values
    assert ours.max() > 0.6
    assert VariableElimination(model).query(["x0"], {"Grosse": "lteq5"}).values == pytest.approx(ours)
    assert agrum.getPosterior(other, evs={"Grosse": "lteq5"}, target="x0").toarray() == pytest.approx(
        ours, abs=1e-5
    )


def test_parameters_and_losses_follow_the_counts():
    pytest.importorskip("pgmpy")
    columns = {"a": list("xxxyyy") * 5, "b": list("pqqrrp") * 5, "c": list("uvvuuv") * 5}
    network, oracle = bene_ooc.score(columns, {"c": ["a", "b"]}, ess=12), Oracle(columns, ess=12)
    assert network.to_pgmpy().get_cpds("c").get_value(c="v", a="x", b="q") == pytest.approx(11 / 12)
    assert network.score_losses["a", "c"] == pytest.approx(
        oracle.score({"c": "ab"}) - oracle.score({"c": "b"})
    )


def test_boxes_do_not_overlap_at_38_nodes():
    random, names = np.random.default_rng(0), [f"variable {i}" for i in range(38)]
    centres = layout.draw(
        {v: list(random.permutation(names[:i])[: i % 4]) for i, v in enumerate(names)}
    ).centres
    for a, b in combinations(names, 2):
        (ax, ay), (bx, by) = centres[a], centres[b]
        assert abs(ay - by) > scene.BOX_HEIGHT or abs(ax - bx) > (scene.box_width(a) + scene.box_width(b)) / 2


def test_a_missing_extra_says_what_to_install(network, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(bene_ooc.InputError, match="pip install matplotlib"):
        network.save(tmp_path / "net.png")


def test_score_takes_arcs_and_graphs(network, columns):
    pytest.importorskip("networkx")
    for given in (network.arcs, np.array(network.arcs), network.to_networkx()):
        assert bene_ooc.score(columns, given, "bic").parents == network.parents
