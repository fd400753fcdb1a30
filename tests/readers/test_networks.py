import json
import shutil
import subprocess

import numpy as np
import pytest
from naive import Oracle

import bene_ooc
from bene_ooc.readers.networks import structure_of

DATA = {"a": list("xxxyyyxy") * 5, "b": list("pqqrrppq") * 5, "c": list("uvvuuvvv") * 5, "d": list("st") * 20}
BIF = """// a comment with a { brace
network "n" { property "a } b"; }
variable a { type discrete [ 2 ] { x, y }; }
variable "b" { type discrete [ 2 ] { x, y }; }
variable c{type discrete[2]{x,y};}
/* variable e { } */
probability ( a ) { table 0.5, 0.5; }
probability(c){table 0.5 0.5;}
probability ( B | a, "c" ) { default 0.5, 0.5; }
"""
TETRAD = (
    "Graph Nodes:\na;b;c;d\n\nGraph Edges:\n1. a --> b dd nl\n2. b <-- c\n\nGraph Attributes:\nBIC: -3.5\n"
)
COLLIDERS = {
    "plain.bif": BIF,
    "bif.txt": BIF,
    "weka.xml": "<BIF><NETWORK><DEFINITION><FOR>b</FOR>"
    "<GIVEN>a</GIVEN><GIVEN>c</GIVEN></DEFINITION></NETWORK></BIF>",
    "plain.dot": 'digraph G {\n node [shape=box];\n "a" -> b [label="x -> d"]\n c -> "b"; d // b -> d\n}',
    "groups.gv": "/* a -> d */ strict DiGraph { rankdir=LR subgraph s { {a c} -> b:n }"
    " a -> c [style=invis] }",
    "back.dot": "digraph { a -> b; edge [dir=back]; b -> c }",
    "labels.dot": 'digraph { 0 [label="a"] 1 [label=b] 2 [label="c"] 0 -> 1 2 -> 1 }',
    "matrix.csv": ",a,b,c\na,0,1,0\nb,0,0,0\nc,0,1,0\n",
    "shuffled.csv": "name;b;c;a\nc;1,0;0;0\na;TRUE;;FALSE\nb;0;0;0\n",
    "r.txt": '"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 0\n"c" 0 1 0\n',
    "bare.csv": "a,b,c\n0,1,0\n0,0,0\n0,1,0\n",
    "tetrad.txt": TETRAD,
    "arcs.csv": '"","from","to"\n"1","a","b"\n"2","c","b"\n',
    "turned.tsv": "Arcs\n\nTo\tFrom\nb\ta\nb\tc\n",
    "pasted.txt": "```csv\nfrom,to\na,b\nc,b\n```\n",
    "string.txt": '[1] "[a][c][b|a:c]"\n',
    "parents.json": '{"b": ["a", "c"]}',
    "best.json": '{"networks": [{"parents": {"b": ["a", "c"]}}, {"parents": {"b": []}}]}',
}


@pytest.mark.parametrize("name", COLLIDERS)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_every_format_gives_the_same_network(name, encoding, line_end, tmp_path):
    (tmp_path / name).write_bytes(COLLIDERS[name].replace("\n", line_end).encode(encoding))
    network = bene_ooc.score(DATA, tmp_path / name)
    assert network.arcs == [("a", "b"), ("c", "b")]
    assert network.score == pytest.approx(Oracle(DATA).score({"b": "ac"} | dict.fromkeys("acd", "")))


REFUSED = {
    "cut.bif": (BIF[:-4], "braces do not match"),
    "short.bif": (BIF.rpartition("probability")[0], "one `probability` for 'b'"),
    "stranger.bif": (BIF.replace('| a, "c"', "| e"), "no such `variable`"),
    "undirected.dot": ("graph { a -- b }", "undirected"),
    "cut.dot": ("digraph {\na -> b\nc ->", "line 3"),
    "deep.dot": ("digraph " + "{" * 2000, "too deeply"),
    "cycle.dot": ("digraph { a -> b -> c -> a }", "cycle"),
    "other.dot": ("digraph { A -> b }", "did you mean 'a'"),
    "weights.csv": (",a,b\na,0,0.4\nb,0,0\n", "line 2, column 'b': '0.4'"),
    "ragged.csv": (",a,b,c\na,0,1,0\nb,0,0\nc,0,1,0\n", "line 3"),
    "both.csv": (",a,b\na,0,1\nb,1,0\n", "cycle"),
    "chances.csv": ("from,to,probability\na,b,0.9\na,c,0.01\n", "how likely"),
    "strengths.csv": ("from,to,strength,direction\na,b,0.9,1\na,c,0.01,0.5\n", "how likely"),
    "data.csv": ("a,b\n0,1\n1,0\n0,0\n", "cannot read a network"),
    "hidden.txt": (TETRAD.replace("<--", "<->"), "line 6.*hidden causes"),
    "square.txt": (
        "Graph Nodes:\na;b;c;d\nGraph Edges:\na --- b\nb --- c\nc --- d\nd --- a",
        "cannot be directed",
    ),
    "deep.json": ("[" * 100_000, "nested too deeply"),
    "deeper.json": ('{"parents":' * 200 + "1" + "}" * 200, "nested too deeply"),
    "edges.json": ('{"parents": {"a": []}, "bin_edges": {"a": [2, 1]}}', "bin_edges"),
    "cut.graphml": ("<graphml><graph>", "not GraphML"),
    "empty.dot": ("\n", "is empty"),
    "total.csv": (",a,b\na,0,1\nb,0,0\nTotal,0,1\n", "rows 'a', 'b', 'Total' and the columns 'a', 'b'"),
    "half.csv": ("from,to\n,b\n", "line 2: an arc to 'b' without its parent"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_no_network_is_refused(name, tmp_path):
    (tmp_path / name).write_text(REFUSED[name][0])
    with pytest.raises(bene_ooc.InputError, match=REFUSED[name][1]):
        bene_ooc.score(DATA, tmp_path / name)


def test_load_refuses_deep_json_too(tmp_path):
    (tmp_path / "deep.json").write_text('{"run":' * 100_000)
    with pytest.raises(bene_ooc.InputError, match="nested too deeply"):
        bene_ooc.load(tmp_path / "deep.json")


def test_an_equivalence_class_is_scored_by_a_member(tmp_path):
    (tmp_path / "class.txt").write_text("Graph Nodes:\na,c,b\n\nGraph Edges:\n1. a --- b\n2. c --- b\n")
    with pytest.warns(bene_ooc.BeneWarning, match="one member"):
        found = bene_ooc.score(DATA, tmp_path / "class.txt")
    assert found.score == pytest.approx(bene_ooc.score(DATA, [("a", "b"), ("b", "c")]).score)


@pytest.mark.parametrize(
    ("name", "variables", "arcs"),
    [("alarm", 37, 46), ("child", 20, 25), ("hepar2", 70, 123), ("insurance", 27, 52), ("sachs", 11, 17)],
)
def test_published_networks(name, variables, arcs, shared):
    found = structure_of(shared / f"networks/{name}.bif")
    assert (len(found.names), len(found.arcs)) == (variables, arcs)


@pytest.mark.filterwarnings("ignore:.*counts the rows")
def test_score_uses_the_recorded_bins_unless_options_say_otherwise(tmp_path):
    x = np.arange(90.0)
    network = bene_ooc.learn({"x": x, "y": x * x}, bins={"x": [10, 20], "y": [100]}, out=tmp_path / "n.json")
    fresh = {"x": x[::2] - 5, "y": x[::2] ** 2}
    binned = {"x": np.digitize(fresh["x"], [10, 20], right=True), "y": fresh["y"] > 100}
    for given in (network, tmp_path / "n.json"):
        assert bene_ooc.score(fresh, given).score == pytest.approx(
            bene_ooc.score(binned, network.parents).score
        )
        for options, plain in (({"discretize": 4}, {}), ({"bins": {"x": 2}}, {"bins": {"x": 2, "y": [100]}})):
            expected = bene_ooc.score(fresh, network.parents, **options | plain)
            assert bene_ooc.score(fresh, given, **options).score == expected.score


def test_recorded_bins_leave_a_column_of_labels_alone():
    x = np.arange(90) / 7
    network = bene_ooc.learn({"x": x, "y": x * x}, discretize=2)
    labels = {"x": ["low", "high"] * 5, "y": ["low"] * 3 + ["high"] * 7}
    assert bene_ooc.score(labels, network).score == bene_ooc.score(labels, network.parents).score


HARD_NAMES = [
    *(
        "a",
        "A",
        "from",
        "to",
        "0",
        "1",
        "node",
        "table",
        "=1+1",
        "'=x",
        "-5",
        "%1",
        "Größe",
        "年龄",
        "a b",
        "a,b;c",
    ),
    *('say "b"', "end\\", "\\N", "\\n", "<b>", "&lt;", "x|y:[z]", "a -> b", "// {", "#c", "two\nlines"),
]


@pytest.fixture(scope="module")
def hard():
    """The data, and a chain through all its columns but the last."""
    random = np.random.default_rng(0)
    data = {name: random.integers(2, size=40) for name in [*HARD_NAMES, "alone"]}
    names = list(bene_ooc.score(data, {}).parents)
    return data, bene_ooc.score(data, list(zip(names[:-2], names[1:-1], strict=True)))


@pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")
@pytest.mark.parametrize("suffix", [".json", ".csv", ".adj.csv", ".dot", ".gv", ".graphml", ".txt", ".bif"])
def test_whatever_is_written_is_read(suffix, hard, tmp_path):
    data, network = hard
    network.save(path := tmp_path / f"net{suffix}")
    assert bene_ooc.score(data, path).parents == network.parents
    assert bene_ooc.compare(path, network, as_graphs=True).shd == bene_ooc.compare(network, path).shd == 0


def test_the_matrix_has_a_row_per_parent_and_no_formula(tmp_path):
    network = bene_ooc.score({"=a": [0, 1], "b": [0, 1]}, {"b": ["=a"]})
    with pytest.warns(bene_ooc.BeneWarning, match="would run '=a' as a formula"):
        network.save(tmp_path / "net.adj.csv")
    assert (tmp_path / "net.adj.csv").read_text() == ",'=a,b\n'=a,0,1\nb,0,0\n"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_pgmpy_reads_names_that_differ_only_in_case(hard, tmp_path):
    hard[1].save(tmp_path / "net.bif")
    model = pytest.importorskip("pgmpy.readwrite").BIFReader(str(tmp_path / "net.bif")).get_model()
    assert model.check_model() and (len(model), len(model.edges)) == (len(hard[0]), len(hard[1].arcs))


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_our_names_and_we_read_what_it_writes(hard, tmp_path):
    data, network = hard
    network.save(path := tmp_path / "net.dot")

    def graphviz(kind):
        return subprocess.run(["dot", f"-T{kind}", path], capture_output=True, check=True).stdout

    drawn = json.loads(graphviz("json"))
    shown = ["\n".join(op["text"] for op in node["_ldraw_"] if op["op"] == "T") for node in drawn["objects"]]
    assert shown == list(network.parents)
    assert {(shown[edge["tail"]], shown[edge["head"]]) for edge in drawn["edges"]} == set(network.arcs)
    (tmp_path / "again.dot").write_bytes(graphviz("dot"))
    assert bene_ooc.score(data, tmp_path / "again.dot").parents == network.parents
