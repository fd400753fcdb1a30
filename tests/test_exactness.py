import csv
from itertools import product

import numpy as np
import pytest
from naive import SCORES, Oracle, assert_optimal, random_constraints, tricky_columns

import bene_ooc
from bene_ooc.api import solving
from bene_ooc.model.dataset import Dataset, merge_rows
from bene_ooc.queries.execution import execute
from bene_ooc.queries.optimum import Optimum
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.registry import parse_score


@pytest.mark.parametrize("seed", range(160))
def test_optimal_and_the_same_however_it_is_run(seed, all_bounds, answer):
    columns, score = tricky_columns(seed), (*SCORES, "bdeu", "bdeu")[seed % 10]
    ess = (1, 2e-20, 0.01, 30, 1e5)[seed // 10 % 5]
    constraints = random_constraints(seed, list(columns)) if seed % 3 == 0 else {}
    plain = bene_ooc.learn(columns, score, ess, no_bounds=True, workers=1, **constraints)
    assert_optimal(plain, Oracle(columns, score, ess), **constraints)
    for block_size, no_bounds in ((2 << seed % 4, False), (4, True)):
        other = bene_ooc.learn(
            columns, score, ess, block_size=block_size, no_bounds=no_bounds, workers=3, **constraints
        )
        assert answer(other) == answer(plain)


@pytest.mark.parametrize("seed", range(24))
def test_bounds_change_nothing_on_wider_data(seed, all_bounds, answer):
    columns = tricky_columns(seed, n=15, rows=(8, 30, 200)[seed % 3])
    score, ess = [("bdeu", 1), ("bic", None), ("bdeu", 1e-8), ("fnml", None)][seed % 4]
    bounded = bene_ooc.learn(columns, score, ess, block_size=2**10)
    assert answer(bounded) == answer(bene_ooc.learn(columns, score, ess, no_bounds=True))


def test_bounds_do_skip_tiles(example, all_bounds):
    skipped = bene_ooc.learn(example, "bic", block_size=32).run["skipped"]
    assert skipped["local_scores"] > 0 and skipped["sink_scores"] > 0.5
    assert not any(bene_ooc.learn(example, "bic", block_size=32, no_bounds=True).run["skipped"].values())


@pytest.mark.parametrize(("parents", "score"), [*product((3, 6, 7), ("bdeu", "bic"))])
def test_parity_needs_every_parent(parents, score, all_bounds):
    bits = np.tile(list(product((0, 1), repeat=parents + 1)), (1024 >> parents, 1))
    network = bene_ooc.learn(np.column_stack((bits, bits[:, :parents].sum(axis=1) % 2)), score, block_size=8)
    assert sorted(map(len, network.parents.values())) == [0] * (parents + 1) + [parents]


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize(
    "columns",
    [
        {"only": [0, 1, 1, 2]},
        {"a": [7] * 4, "b": ["x"] * 4},
        tricky_columns(1, n=7, rows=3),
        {
            "a": [i % 300 for i in range(900)],
            "b": [i % 150 for i in range(900)],
            "c": [i % 7 // 5 for i in range(900)],
        },
    ],
    ids=["one column", "all constant", "fewer rows than columns", "hundreds of levels"],
)
@pytest.mark.slow
def test_odd_shapes(columns, score):
    assert_optimal(bene_ooc.learn(columns, score), Oracle(columns, score))


def test_one_row_and_blocks_of_one_set():
    assert bene_ooc.learn({"a": [1], "b": [2]}, "bic").score == 0
    columns = tricky_columns(2, n=4, rows=40)
    assert_optimal(bene_ooc.learn(columns, block_size=1), Oracle(columns))


@pytest.mark.parametrize(("score", "seed"), [*product(("bdeu", "bic", "k2"), range(3))])
def test_counts_in_the_millions(score, seed, all_bounds):
    columns = tricky_columns(seed, n=6, rows=40)
    weights = np.random.default_rng(seed).integers(1, 3_000_000, size=40)
    levels, codes = zip(*(np.unique(values, return_inverse=True) for values in columns.values()), strict=True)
    labels = tuple(tuple(map(str, own)) for own in levels)
    data = Dataset(tuple(columns), labels, *merge_rows(np.array(codes, np.uint16), weights))
    problem = solving.problem_of(data, parse_score(score, {}), {})
    result = solving.result_of(*execute(Optimum(), problem, Resources(1 << 30, 3), Progress()))
    oracle = Oracle(columns, score, weights=weights.tolist())
    assert result.score == pytest.approx(oracle.optimum(), abs=1e-3)
    assert oracle.score(result.parents) == pytest.approx(oracle.optimum(), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_order_is_exact_for_any_ordering(seed, all_bounds, tmp_path):
    columns = tricky_columns(seed, n=7, rows=60)
    oracle = Oracle(columns, SCORES[seed % 3])
    bene_ooc.learn(columns, oracle.name, block_size=8, run_dir=tmp_path / "run", free_tables=seed % 2 == 1)
    for shuffle in range(4):
        ordering = np.random.default_rng(shuffle).permutation(oracle.names).tolist()
        network = bene_ooc.order(tmp_path / "run", ordering)
        assert network.ordering == ordering
        assert network.score == pytest.approx(
            sum(oracle.best(v, ordering[:i]) for i, v in enumerate(ordering))
        )


def test_tiers_and_forbidden_arcs_skip_tiles():
    columns = {f"v{i}": np.random.default_rng(i).integers(2, size=50) for i in range(20)}
    names = list(columns)
    tiered = bene_ooc.learn(columns, "qnml", tiers=[names[:7], names[7:14], names[14:]])
    assert tiered.run["skipped"]["sink_scores"] > 0.5
    halves = [(a, b) for a in names for b in names if names.index(a) % 2 != names.index(b) % 2]
    assert bene_ooc.learn(columns, "qnml", forbid=halves).run["skipped"]["local_scores"] > 0.5


def test_the_two_column_case_that_troubles_peers():
    columns = {"M": [0, 1, 0, 1, 1, 1, 0, 1, 1, 0, 1, 1], "C": [1, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1]}
    network = bene_ooc.learn(columns, "bic")
    assert len(network.arcs) == 1
    assert network.score == pytest.approx(-16.629032, abs=1e-6)


def reference_rows(shared, smallest, largest):
    with open(shared / "optima.tsv", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if smallest <= int(row["n"]) <= largest]


@pytest.mark.parametrize(("smallest", "largest"), [(1, 10), (11, 21), (29, 29), (39, 39)])
@pytest.mark.slow
def test_reference_optima(shared, smallest, largest):
    rows = reference_rows(shared, smallest, largest)
    assert rows
    for row in rows:
        path, ess = shared / f"{row['data']}.csv", float(row["ess"]) if row["ess"] else None
        network = bene_ooc.learn(
            path, row["score"], ess, max_parents=int(row["max_parents"]) if row["max_parents"] else None
        )
        with open(path, encoding="utf-8") as file:
            columns = {name: values for name, *values in zip(*csv.reader(file), strict=True)}
        assert network.score == pytest.approx(float(row["optimum"]), abs=0.002), row
        assert Oracle(columns, row["score"], ess).score(network.parents) == pytest.approx(
            network.score, abs=1e-5
        ), row
