import json
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import bene_ooc

FIRST = {"a": [], "b": [], "c": ["a", "b"], "d": ["c"], "e": ["a"]}
SECOND = {"a": [], "b": ["c"], "c": ["a"], "d": ["c"], "e": ["d"]}


def test_classes_and_graphs():
    classes, graphs = bene_ooc.compare(FIRST, SECOND), bene_ooc.compare(FIRST, SECOND, as_graphs=True)
    assert classes.missing == graphs.missing == [("d", "e")] and classes.extra == graphs.extra == [("a", "e")]
    assert (classes.shd, classes.misoriented) == (5, [("a", "c"), ("b", "c"), ("c", "d")])
    assert (graphs.shd, graphs.misoriented) == (3, [("b", "c")])
    assert bene_ooc.compare([("a", "b")], [("b", "a")]).shd == 0


def random_graph(random, names):
    ordering = random.permutation(names).tolist()
    arcs = [pair for pair in combinations(ordering, 2) if random.random() < 0.35]
    return {name: [a for a, b in arcs if b == name] for name in names}


@pytest.mark.slow
def test_against_pyagrum_and_pgmpy():
    agrum, pgmpy = pytest.importorskip("pyagrum"), pytest.importorskip("pgmpy.base")
    metrics, random, names = pytest.importorskip("pgmpy.metrics"), np.random.default_rng(0), list("abcdefg")

    def as_dag(parents):
        dag = pgmpy.DAG([(a, b) for b in parents for a in parents[b]])
        dag.add_nodes_from(names)
        return dag

    def essential(parents):
        network = agrum.fastBN(";".join([*names, *(f"{a}->{b}" for b in parents for a in parents[b])]))
        graph = agrum.EssentialGraph(network)
        return {frozenset(arc): arc for arc in graph.arcs()} | dict.fromkeys(
            map(frozenset, graph.edges()), "-"
        )

    for _ in range(200):
        first, second = random_graph(random, names), random_graph(random, names)
        a, b = essential(first), essential(second)
        assert bene_ooc.compare(first, second).shd == sum(a.get(pair) != b.get(pair) for pair in {*a, *b})
        expected = metrics.SHD()(as_dag(first), as_dag(second))
        assert bene_ooc.compare(first, second, as_graphs=True).shd == expected


@pytest.mark.parametrize(
    "content",
    [
        "Graph Nodes:\na;b;c\nGraph Edges:\n1. a --- b\n2. b --- c\n",
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "digraph { a -> b -> c [dir=none] }",
    ],
)
def test_a_file_may_hold_a_class(content, tmp_path):
    (path := tmp_path / "class.txt").write_text(content)
    assert bene_ooc.compare(path, [("c", "b"), ("b", "a")]).shd == 0
    assert bene_ooc.compare(path, [("c", "b"), ("b", "a")], as_graphs=True).shd == 2
    assert bene_ooc.compare(path, [("c", "b"), ("a", "b")]).shd == 2


def test_networks_that_do_not_belong_together():
    with pytest.raises(bene_ooc.InputError, match="no variable in common"):
        bene_ooc.compare(FIRST, [("x", "y")])
    with pytest.raises(bene_ooc.InputError, match="second network has a cycle"):
        bene_ooc.compare(FIRST, FIRST | {"a": ["d"]})
    with pytest.warns(bene_ooc.BeneWarning, match="first network does not name 'z'"):
        assert bene_ooc.compare(FIRST, FIRST | {"z": ["d"]}).missing == [("d", "z")]


def test_the_command_and_its_files(command, tmp_path):
    paths = [tmp_path / "first.json", tmp_path / "second.json"]
    for path, parents in zip(paths, (FIRST, SECOND), strict=True):
        path.write_text(json.dumps(parents).replace('"e"', '"=<e>"'))
    outs = [word for suffix in ("json", "csv", "svg") for word in ("--out", tmp_path / f"out.{suffix}")]
    printed = json.loads(command("compare", *paths, "--as-graphs", "--json", *outs).out)
    assert printed == json.loads((tmp_path / "out.json").read_text()) and printed["shd"] == 3
    assert printed["missing"] == [{"from": "d", "to": "=<e>", "directed": True}]
    assert (tmp_path / "out.csv").read_text().splitlines()[1:] == [
        "d,'=<e>,missing,absent,a to b",
        "a,'=<e>,extra,a to b,absent",
        "b,c,misoriented,a to b,b to a",
    ]
    titles = [node.text for node in ElementTree.parse(tmp_path / "out.svg").findall(".//{*}title")]
    assert "d -> =<e>: only in the second" in titles
    assert "distance 5" in command("compare", *paths).out
    assert "would be overwritten" in command("compare", *paths, "--out", paths[0]).err
