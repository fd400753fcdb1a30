import pytest
from naive import SCORES, assert_optimal, columns_for, oracle_for, random_constraints, tricky_columns

import bene_ooc
from bene_ooc.bounds.orderings import cutoff
from bene_ooc.bounds.parent_sets.sparse import stage


def both_routes(route, answer, tmp_path, *arguments, **options):
    found = []
    for name in ("tiles", "sparse"):
        route(name)
        network = bene_ooc.learn(
            *arguments, **options, no_bounds=name == "tiles", out=tmp_path / "points.jkl"
        )
        assert network.run["sparse"] == (name == "sparse")
        found.append((answer(network), sorted((tmp_path / "points.jkl").read_text().splitlines())))
    assert found[0] == found[1]
    return network


@pytest.mark.parametrize("seed", range(64))
def test_both_routes_give_the_same_change_points(seed, route, answer, tmp_path, monkeypatch):
    columns, score = tricky_columns(seed, n=(None, 11)[seed % 5 == 0]), SCORES[seed % 8]
    constraints = random_constraints(seed, list(columns)) if seed % 3 == 0 else {}
    options = {"ess": (1, 1e-9, 40)[seed // 8 % 3], "arc_penalty": (0, 0.4)[seed % 7 == 0]}
    monkeypatch.setattr(stage, "_SHORTEST_SHARE", (1, 1e-9)[seed % 2])
    network = both_routes(route, answer, tmp_path, columns, score, **options, **constraints)
    if len(columns) < 8:
        assert_optimal(network, oracle_for(columns, score, **options), **constraints)


@pytest.mark.parametrize("score", ["bic", "bdeu", "aic"])
@pytest.mark.slow
def test_many_rows(score, route, answer, tmp_path):
    columns = tricky_columns(5, n=12, rows=400) | {"times": [1 + i * i % 700 for i in range(400)]}
    both_routes(route, answer, tmp_path, columns, score, weights="times")


def test_change_points_that_are_too_many_to_hold(route, limits, answer, tmp_path):
    limits(priced=160)
    network = both_routes(route, answer, tmp_path, tricky_columns(3, n=8, rows=60), "bdeu", 200)
    assert network.run["change_points"] > 160


@pytest.mark.slow
def test_the_planner_takes_it_under_a_cap():
    columns = columns_for("bdeu", 1, 34, 50)
    assert bene_ooc.plan(columns, max_parents=2)["sparse"]
    assert not bene_ooc.plan(tricky_columns(1, n=12, rows=50))["sparse"]


@pytest.mark.parametrize("seed", range(4))
def test_streamed_prices_keep_the_optimum(seed, route, limits, answer, monkeypatch):
    columns = columns_for("bic-g", seed, 10, 60)
    discrete = {name: [value > 0 for value in own] for name, own in columns.items()}
    expected = bene_ooc.learn(discrete, ess=20, no_bounds=True)
    route("sparse")
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    limits(priced=expected.run["change_points"] // 2)
    assert answer(bene_ooc.learn(discrete, ess=20, block_size=16)) == answer(expected)
