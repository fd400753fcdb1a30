import csv
import json
import pickle
import tracemalloc

import numpy as np
import pytest
from naive import GAUSSIAN, SCORES, all_graphs, class_of, columns_for, oracle_for, permits, random_constraints

import bene_ooc
from bene_ooc import RefusedError

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")


@pytest.mark.parametrize(
    "seed", [*range(33), *(pytest.param(seed, marks=pytest.mark.slow) for seed in (33, 34, 36))]
)
def test_against_all_graphs(seed, all_bounds):
    score, k = (*SCORES, *GAUSSIAN)[seed % 11], (1000, 7, 40)[seed % 3]
    columns = columns_for(score, seed, 4 + (seed > 32), (8, 40, 300)[seed // 3 % 3])
    constraints = random_constraints(seed, list(columns)) if seed % 2 else {}
    rows = len(columns["v0"])
    targets = [["v1"] * (i % 4 == 0 and seed % 5 == 0 and rows > 8) for i in range(rows)]
    oracle, permitted = oracle_for(columns, score, targets, arc_penalty=seed % 4 / 8), permits(**constraints)

    def key(graph):
        return class_of(graph, [[v] for v in graph] if score in ("k2", "fnml") else targets[:1])

    classes = {
        key(g): oracle.score(g) for g in all_graphs(columns) if all(permitted(*own) for own in g.items())
    }
    table = columns | {"set": ["".join(own) for own in targets]}
    options = {"intervention": "set", "arc_penalty": seed % 4 / 8, "block_size": 8, **constraints}
    found = bene_ooc.top(table, score, k=k, **options)
    assert [network.score for network in found] == pytest.approx(sorted(classes.values())[::-1][:k], abs=1e-6)
    assert len({key(network.parents) for network in found}) == len(found)
    assert all(permitted(*own) for network in found for own in network.parents.items())
    assert [network.optimal for network in found] == [True] + [False] * (len(found) - 1)
    assert found[0].parents == bene_ooc.learn(table, score, **options).parents


@pytest.mark.slow
def test_a_class_of_very_many_graphs_is_visited_once():
    values = np.random.default_rng(0).normal(size=(11, 4000))
    found = bene_ooc.top((values[1:] + 2 * values[0]).T, "bic-g", k=3)
    assert [len(network.reversible_arcs) > 30 for network in found] == [True] * 3
    assert found.to_dict()["networks"][1]["differences"]["shd"] > 0


@pytest.mark.slow
def test_the_same_list_however_it_is_run(small, route, tmp_path):
    def listed(ranking):
        return [network.parents for network in ranking]

    plain = listed(bene_ooc.top(small, k=30, no_bounds=True, run_dir=tmp_path))
    (tmp_path / "result.h5").unlink()
    assert listed(bene_ooc.resume(tmp_path)) == plain and bene_ooc.verify(tmp_path) == {}
    assert listed(bene_ooc.top(small, k=30, block_size=4, workers=3)) == plain
    route("sparse")
    assert listed(bene_ooc.top(small, k=30)) == plain


def test_what_is_too_large_is_refused_at_once():
    with pytest.raises(RefusedError, match="at most 40 variables"):
        bene_ooc.top(columns_for("bic", 0, 45, 50), "bic")


def test_reference_classes(shared):
    rows = list(
        csv.DictReader((shared / "posteriors/best_classes.tsv").read_text().splitlines(), delimiter="\t")
    )
    for name in {row["data"] for row in rows}:
        scores = [float(row["score"]) for row in rows if row["data"] == name]
        assert [each.score for each in bene_ooc.top(shared / f"{name}.csv", k=20)] == pytest.approx(
            scores, abs=1e-4
        )


def test_many_networks_are_written_one_by_one(tmp_path):
    ranking, path = bene_ooc.top(columns_for("bdeu", 0, 5, 20), "k2", k=1500), tmp_path / "top.json"
    tracemalloc.start()
    ranking.save(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2
    assert json.loads(path.read_text()) == ranking.to_dict() == pickle.loads(pickle.dumps(ranking)).to_dict()
    assert [each.arcs for each in ranking[-2:]] == [ranking[1498].arcs, ranking.networks[-1].arcs]
