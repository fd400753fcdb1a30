import tracemalloc

import numpy as np
import pytest
from naive import GAUSSIAN, SCORES, all_graphs, assert_optimal, class_of, columns_for, oracle_for

import bene_ooc
from bene_ooc.api import solving
from bene_ooc.experiments.records import main_network

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")


def experiment(score, seed, n):
    columns, random = columns_for(score, seed, n, 90), np.random.default_rng(seed)
    always = ["v3"] * (seed % 4 == 3)
    regimes = [always, always, ["v0", *always], ["v1", "v2", *always]]
    targets = [regimes[i] for i in random.integers(4, size=90)]
    return columns, targets, columns | {"set": [";".join(each) for each in targets]}


@pytest.mark.parametrize("seed", range(22))
def test_each_child_is_scored_where_it_was_not_set(seed, all_bounds, route, answer):
    score = (*SCORES, *GAUSSIAN)[seed % 11]
    columns, targets, table = experiment(score, seed, 6)
    network = bene_ooc.learn(table, score, intervention="set", block_size=8)
    assert_optimal(network, oracle_for(columns, score, targets))
    assert bene_ooc.score(table, network, score, intervention="set").score == network.score
    route("sparse")
    assert answer(bene_ooc.learn(table, score, intervention="set")) == answer(network)


def test_an_arc_is_reversible_only_within_the_class_of_the_experiment():
    columns, targets, table = experiment("bdeu", 0, 4)
    keys = [(graph, class_of(graph, (["v0"], ["v1", "v2"]))) for graph in all_graphs(columns)]
    for graph, key in keys[::9]:
        turned = {(b, a) for other, same in keys if same == key for b in other for a in other[b]}
        network = bene_ooc.score(table, {v: sorted(own) for v, own in graph.items()}, intervention="set")
        assert set(network.reversible_arcs) == turned.intersection(network.arcs)


def test_parameters_leave_out_the_rows_that_were_set():
    table = {"x": [1.0, 2.0, 3.0, 50.0, 60.0], "y": [0.5, 0.1, 0.9, 0.3, 0.2], "set": ["", "", "", "x", "x"]}
    fit = bene_ooc.score(table, {}, "bic-g", intervention="set").parameters["x"]
    assert (fit["intercept"], fit["variance"]) == pytest.approx((2, 2 / 3))
    table |= {"x": list("aabbb"), "y": list("ababa")}
    assert bene_ooc.score(table, {}, intervention="set")._result.counts["x"].counts == [2, 1]


def test_the_sachs_experiment(shared):
    network = bene_ooc.learn(shared / "raw/sachs_interventional.csv", intervention="INT")
    assert network.score == pytest.approx(-31696.9380, abs=1e-4)


@pytest.mark.parametrize("function", ["learn", "top", "posterior", "bootstrap"])
@pytest.mark.parametrize("score", ["bdeu", "bic-g"])
def test_every_variable_may_always_be_set(function, score):
    columns = {"a": [0, 1, 1], "b": [1, 0, 1], "set": ["a;b"] * 3}
    found = getattr(bene_ooc, function)(columns, score, intervention="set", arc_penalty=0.3)
    assert main_network(found.to_dict())["parents"] == {"a": [], "b": []}


@pytest.mark.parametrize(("score", "rows"), [("bdeu", 30_000), ("bic-g", 300)])
def test_many_knockouts_keep_to_the_ceiling(score, rows):
    values = np.random.default_rng(0).integers(3, size=(100, rows))
    columns = {f"x{v}": own for v, own in enumerate(values)} | {"set": [f"x{i % 100}" for i in range(rows)]}
    tracemalloc.start()
    with pytest.raises(bene_ooc.RefusedError, match="copy of the other rows.*--memory"):
        bene_ooc.plan(columns, score, intervention="set", max_parents=1, memory="180MiB")
    problem = solving.prepare({"data": columns, "score": score, "intervention": "set"})[0]
    if score == "bic-g":
        assert problem.function.grid
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 << 20


def test_a_fault_of_one_childs_rows_names_the_child():
    columns = columns_for("bic-g", 0, 4, 30) | {"set": ["", ""] + ["v2"] * 28}
    with pytest.raises(bene_ooc.InputError, match="in the rows in which 'v2' was not set, with 2 rows"):
        bene_ooc.learn(columns, "bic-g", intervention="set")
    columns |= {"set": [""] * 20 + ["v2"] * 10, "v2": [1.5] * 20 + list(range(10))}
    with pytest.warns(bene_ooc.BeneWarning, match="varies only where it was set.*'v2'"):
        bene_ooc.learn(columns, "bic-g", intervention="set")
