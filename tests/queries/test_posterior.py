import csv
import math
from itertools import permutations

import h5py
import numpy as np
import pytest
from naive import GAUSSIAN, SCORES, all_graphs, columns_for, oracle_for, permits, random_constraints

import bene_ooc
from bene_ooc import RefusedError
from bene_ooc.jit.compiler import kernel
from bene_ooc.queries.posterior import packed
from bene_ooc.queries.posterior.graphs import GraphPrior
from bene_ooc.queries.posterior.orderings import OrderPrior
from bene_ooc.tables import candidates

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")


@pytest.fixture
def small_blocks(monkeypatch):
    for prior in (OrderPrior, GraphPrior):
        monkeypatch.setattr(prior, "block_bits", lambda _, n: min(n, 2))


def orderings(graph, placed=frozenset()):
    ready = [v for v, own in graph.items() if v not in placed and own <= placed]
    return sum(orderings(graph, placed | {v}) for v in ready) or 1


def assert_within_its_error(found, oracle, **constraints):
    permitted = permits(**constraints)
    graphs = [graph for graph in all_graphs(oracle.names) if all(permitted(*own) for own in graph.items())]
    logs = np.array(
        [oracle.score(g) + (math.log(orderings(g)) if found.prior == "order" else 0) for g in graphs]
    )
    shares = np.exp(logs - logs.max())
    for a, b in permutations(oracle.names, 2):
        exact = shares[[a in graph[b] for graph in graphs]].sum() / shares.sum()
        assert abs(found.probabilities[a][b] - exact) <= found.error
    assert found.log_total == pytest.approx(logs.max() + math.log(shares.sum()), abs=2 * found.error)


@pytest.mark.parametrize("prior", ["order", "graph"])
@pytest.mark.parametrize(
    "seed", [*range(22), *(pytest.param(seed, marks=pytest.mark.slow) for seed in (22, 24))]
)
def test_against_all_graphs(prior, seed, all_bounds, small_blocks):
    score, tolerance = (*SCORES, *GAUSSIAN)[seed % 11], (1e-5, 0.5, 1e-7)[seed % 3]
    columns = columns_for(score, seed, 4 + (seed > 21), (8, 40, 300)[seed // 3 % 3])
    constraints = random_constraints(seed, list(columns)) if seed % 2 else {}
    penalty = (0, 1.3)[seed % 5 == 0]
    found = bene_ooc.posterior(
        columns, score, prior=prior, tolerance=tolerance, arc_penalty=penalty, block_size=8, **constraints
    )
    assert_within_its_error(found, oracle_for(columns, score, arc_penalty=penalty), **constraints)
    assert found.error <= max(tolerance, 1e-6)
    assert ("approximation" in str(found)) == (score not in ("bdeu", "k2", "bge"))


@pytest.mark.parametrize("prior", ["order", "graph"])
def test_millions_of_rows(prior):
    columns, weights = columns_for("bdeu", 7, 4, 50), [1000 * i + 1 for i in range(50)]
    found = bene_ooc.posterior(columns | {"times": weights}, weights="times", prior=prior)
    oracle = oracle_for(columns, "bdeu")
    oracle.local = type(oracle)(columns, weights=weights).local
    assert_within_its_error(found, oracle)
    assert found.error < 1e-5


@pytest.mark.parametrize("prior", ["order", "graph"])
@pytest.mark.slow
def test_the_same_numbers_however_it_is_run(prior, small_blocks, in_passes, answer, tmp_path):
    columns = columns_for("bdeu", 3, 6, 60)
    plain = answer(bene_ooc.posterior(columns, prior=prior, workers=1, no_bounds=True))
    assert (
        answer(bene_ooc.posterior(columns, prior=prior, block_size=4, workers=3, run_dir=tmp_path)) == plain
    )
    for lost in ("forward_sums/00000003.h5", "backward_sums/00000005.h5", "result.h5"):
        (tmp_path / lost).unlink()
        assert list(bene_ooc.verify(tmp_path)) == [lost]
        assert answer(bene_ooc.resume(tmp_path)) == plain
    assert bene_ooc.status(tmp_path)["steps"]["backward_sums"]["done"] == 16
    in_passes(2)
    assert answer(bene_ooc.posterior(columns, prior=prior, block_size=4)) == plain


def test_later_blocks_need_only_the_unbeaten_families(monkeypatch, answer, tmp_path):
    columns, found = columns_for("bdeu", 3, 9, 60), []
    monkeypatch.setattr(candidates, "SEGMENT", 64)
    for worth in (1, 10**6):
        monkeypatch.setattr(candidates, "_WORTH_APART", worth)
        run = tmp_path / str(worth)
        result = bene_ooc.posterior(columns, block_size=32, run_dir=run)
        found.append((answer(result), result.to_dict()["run"]["families"]))
        with h5py.File(run / "best_parents/00000001.h5") as file:
            assert ("unbeaten" in file and len(file["unbeaten"]) > 0) == (worth == 1)
    assert found[0] == found[1]


@pytest.mark.parametrize("precision", [20, 50])
def test_packed_exp_keeps_its_digits(precision):
    packed_exp = kernel(lambda nats, precision: packed.exp(nats, precision))
    for nats in (0.0, math.log(0.5), *-np.random.default_rng(0).uniform(0, 3, 500)):
        exponent, fraction = divmod(packed_exp(nats, precision), 1 << precision)
        value = math.ldexp(1 + fraction / (1 << precision), exponent)
        assert abs(value / math.exp(nats) - 1) < 2.0 ** (1 - precision)


def test_a_constant_stays_out_of_the_sums(answer):
    columns = columns_for("bdeu", 1, 4, 30)
    plain, more = (bene_ooc.posterior(table) for table in (columns, columns | {"same": [1] * 30}))
    assert more.log_total == plain.log_total and not any(more.probabilities["same"].values())


def test_what_is_too_large_is_refused_at_once():
    columns = columns_for("bdeu", 0, 30, 40)
    with pytest.raises(RefusedError, match="3\\^30 terms.*--prior order"):
        bene_ooc.posterior(columns, prior="graph")
    with pytest.raises(RefusedError, match="GiB of disk.*--drop.*bootstrap"):
        bene_ooc.posterior(columns, disk="1GiB")
    assert not bene_ooc.plan(columns, command="posterior", disk="1GiB")["fits"]


@pytest.mark.slow
def test_reference_posteriors(shared):
    with open(shared / "posteriors/totals.tsv") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            found = bene_ooc.posterior(shared / f"{row['data']}.csv", prior=row["prior"])
            assert found.log_total == pytest.approx(float(row["log_total"]), abs=1e-5)
            for own in csv.DictReader(
                (shared / f"posteriors/{row['data']}.{row['prior']}.csv").read_text().splitlines()
            ):
                parent = own.pop("from")
                assert found.probabilities[parent] == pytest.approx(
                    {b: float(p) for b, p in own.items()}, abs=1e-6
                )
