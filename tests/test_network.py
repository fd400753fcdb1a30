from itertools import combinations

import numpy as np
import pytest
from naive import all_graphs

import bene_ooc
from bene_ooc.model.graphs import arcs_of, reversible_arcs


def pattern(graph):
    skeleton = frozenset(map(frozenset, arcs_of(graph)))
    colliders = {(child, frozenset(pair)) for child, own in graph.items() for pair in combinations(own, 2)}
    return skeleton, frozenset(collider for collider in colliders if collider[1] not in skeleton)


def test_reversible_arcs_against_every_equivalent_graph():
    classes, random = {}, np.random.default_rng(0)
    for graph in all_graphs("abcd"):
        classes.setdefault(pattern(graph), []).append(graph)
    for graphs in classes.values():
        for graph, share in ((graph, share) for graph in graphs for share in (0, 0.2, 0.4, 0.6)):
            barred = {(b, a) for a, b in arcs_of(graph) if random.random() < share}
            seen = {arc for other in graphs if not barred & set(arcs_of(other)) for arc in arcs_of(other)}
            found = reversible_arcs(graph, lambda a, b, barred=barred: (a, b) not in barred)
            assert set(found) == {(a, b) for a, b in arcs_of(graph) if (b, a) in seen}


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"require": [("v0", "v1"), ("v1", "v2"), ("v2", "v0")]}, "cycle"),
        ({"require": [("v0", "v0")]}, "cycle"),
        ({"require": [("v0", "v1")], "forbid": [("v0", "v1")]}, "also forbidden"),
        ({"require": [("v0", "v1")], "tiers": [["v1"], ["v0"]]}, "later tier"),
        ({"require": [("v0", "v1")], "max_parents": 0}, "--max-parents is 0"),
        ({"tiers": [["v1"], ["v1"]]}, "two tiers"),
        ({"forbid": [("V3", "v1")]}, "did you mean 'v3'"),
        ({"require": ("v0", "v1")}, "pairs"),
        ({"max_parent": 2}, "did you mean 'max_parents'"),
    ],
)
def test_impossible_constraints_are_refused_before_any_work(constraints, message, small, tmp_path):
    with pytest.raises(bene_ooc.InputError, match=message):
        bene_ooc.learn(small, run_dir=tmp_path / "run", **constraints)
    assert not (tmp_path / "run").exists()


def test_a_file_of_constraints(small, tmp_path, answer):
    path = tmp_path / "known.txt"
    path.write_text(
        '# what we know\r\nrequire v0 "v1"\r\n+ 2 3\r\n- v4 v5\r\n'
        "forbid v5 -> v4\r\ntier v0, v2\r\ntier v6\r\n",
        "utf-16",
    )
    given = {
        "require": [("v0", "v1"), ("v2", "v3")],
        "forbid": [("v4", "v5"), ("v5", "v4")],
        "tiers": ["v0,v2", ["v6"]],
    }
    network = bene_ooc.learn(small, constraints=path)
    assert answer(network) == answer(bene_ooc.learn(small, **given))
    assert ("v0", "v1") in network.arcs and ("v0", "v1") not in network.reversible_arcs
    with pytest.raises(bene_ooc.InputError, match="numbers are ambiguous"):
        bene_ooc.learn(small, constraints=path, drop=["v6"])
    path.write_text("require v0 v1\nrequire v0\n")
    with pytest.raises(bene_ooc.InputError, match="line 2"):
        bene_ooc.learn(small, constraints=path)


@pytest.mark.parametrize(("option", "kept"), [("columns", 2), ("drop", 5)])
def test_columns_may_be_chosen_by_an_array(option, kept, small):
    assert len(bene_ooc.learn(small, **{option: np.array(["v0", "v1"])}).parents) == kept
