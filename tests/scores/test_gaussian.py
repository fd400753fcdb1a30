import csv
import warnings

import h5py
import numpy as np
import pytest
from naive import GAUSSIAN, assert_optimal, linear_columns, oracle_for, random_constraints

import bene_ooc
from bene_ooc import BeneWarning, InputError
from bene_ooc.scores.gaussian.elimination import log_pivot


@pytest.mark.parametrize("seed", range(18))
def test_optimal_and_the_same_however_it_is_run(seed, all_bounds, route, answer):
    columns, score = linear_columns(seed, 4 + seed % 4), GAUSSIAN[seed % 3]
    constraints = random_constraints(seed, list(columns)) if seed % 2 else {}
    prior = {"alpha_mu": 3.5, "alpha_w": 12.25} if score == "bge" and seed > 8 else {}
    options = {**prior, "arc_penalty": (0, 0.7)[seed % 5 == 0]}
    plain = bene_ooc.learn(columns, score, no_bounds=True, **options, **constraints)
    assert_optimal(plain, oracle_for(columns, score, **options), **constraints)
    assert answer(
        bene_ooc.learn(columns, score, block_size=2 << seed % 4, **options, **constraints)
    ) == answer(plain)
    route("sparse")
    assert answer(bene_ooc.learn(columns, score, **options, **constraints)) == answer(plain)


@pytest.mark.parametrize("score", GAUSSIAN)
@pytest.mark.slow
def test_bounds_and_passes_keep_every_change_point(score, all_bounds, in_passes, tmp_path):
    columns = linear_columns(1, 11, 300)
    bene_ooc.learn(columns, score, no_bounds=True, out=tmp_path / "all.jkl")
    bene_ooc.learn(columns, score, block_size=32, out=tmp_path / "bounded.jkl", run_dir=tmp_path / "run")
    listed = [len(h5py.File(path)["firsts"]) for path in tmp_path.glob("run/bounds/child_*")]
    assert (min(listed) < 128) == (score != "bge")
    in_passes(2)
    assert bene_ooc.learn(columns, score, block_size=256, out=tmp_path / "passes.jkl").run["passes"] == 2
    assert len({tuple(sorted(path.read_text().splitlines())) for path in tmp_path.glob("*.jkl")}) == 1


@pytest.mark.parametrize("seed", range(5))
def test_units_change_no_arc(seed):
    columns = linear_columns(seed, 7, 200)
    changes = zip(columns.items(), (1e-3, 1e3, 1, -1e3, 1e-3, 5, 1), (0, 0, 1e9, 0, 1e6, -7, 0), strict=True)
    moved = {name: np.array(own) / np.std(own) * scale + shift for (name, own), scale, shift in changes}
    network = bene_ooc.learn(moved, "bic-g")
    assert network.parents == bene_ooc.learn(columns, "bic-g").parents
    assert_optimal(network, oracle_for(moved, "bic-g"))


def test_the_vector_logarithm():
    for x in np.geomspace(1e-12, 1, 500):
        assert log_pivot.py_func(x) == pytest.approx(np.log(x), rel=1e-15, abs=1e-16)


def test_parameters_are_least_squares_and_are_saved(tmp_path):
    columns = linear_columns(3, 5, 80)
    network = bene_ooc.learn(columns, "bge", alpha_w=9, out=tmp_path / "net.json")
    for name, fit in network.parameters.items():
        x = np.column_stack([np.ones(80), *(columns[parent] for parent in network.parents[name])])
        weights, squares, *_ = np.linalg.lstsq(x, columns[name])
        assert [fit["intercept"], *fit["slopes"].values(), fit["variance"]] == pytest.approx(
            [*weights, squares[0] / 80]
        )
    assert bene_ooc.load(tmp_path / "net.json").to_dict() == network.to_dict()
    assert bene_ooc.score(columns, network, "bge", alpha_w=9).score == network.score


@pytest.mark.slow
def test_pgmpy_gives_the_same_likelihood():
    pandas, stats, _ = map(pytest.importorskip, ("pandas", "scipy.stats", "pgmpy"))
    frame = pandas.DataFrame(linear_columns(4, 5, 80))
    network = bene_ooc.learn(frame, "bic-g")
    densities = [
        stats.norm.logpdf(
            frame[cpd.variable], cpd.beta[0] + frame[list(cpd.evidence)] @ cpd.beta[1:], cpd.std
        )
        for cpd in network.to_pgmpy().get_cpds()
    ]
    assert network.score == pytest.approx(np.sum(densities) - np.log(80) / 2 * (len(network.arcs) + 10))


@pytest.mark.parametrize("score", ["bic-g", "aic-g"])
@pytest.mark.slow
def test_pgmpy_gives_the_same_local_scores(score):
    pandas, scorers = map(pytest.importorskip, ("pandas", "pgmpy.structure_score"))
    frame = pandas.DataFrame(linear_columns(4, 5, 80))
    network, theirs = (
        bene_ooc.learn(frame, score),
        {"bic-g": scorers.BICGauss, "aic-g": scorers.AICGauss}[score](frame),
    )
    assert network.arcs
    for child, parents in network.parents.items():
        assert network.local_scores[child] == pytest.approx(theirs.local_score(child, tuple(parents)))


def test_what_would_make_the_score_infinite_is_named(route):
    columns = linear_columns(0, 6, 30)
    summed = columns | {"sum": np.array(columns["v1"]) * 1e6 + columns["v4"] * np.array(1e5)}
    for call in (
        lambda: bene_ooc.learn(summed, "bic-g"),
        lambda: bene_ooc.score(summed, {"v1": ["sum", "v4"]}, "aic-g"),
    ):
        with pytest.raises(InputError, match="'sum' is a linear function of 'v1', 'v4'.*--drop"):
            call()
    assert_optimal(bene_ooc.learn(summed, "bic-g", max_parents=1), oracle_for(summed, "bic-g"), max_parents=1)
    few = {name: own[:5] for name, own in columns.items()}
    with pytest.raises(InputError, match="--max-parents 3"):
        bene_ooc.learn(few, "bic-g")
    assert_optimal(bene_ooc.learn(few, "bic-g", max_parents=3), oracle_for(few, "bic-g"), max_parents=3)
    assert_optimal(bene_ooc.learn(few, "bge"), oracle_for(few, "bge"))
    for name in ("tiles", "sparse"):
        route(name)
        with pytest.raises(InputError, match="collinear.*twin"):
            bene_ooc.learn(few | {"twin": few["v2"]}, "bic-g", max_parents=1)


@pytest.mark.parametrize("score", GAUSSIAN)
@pytest.mark.parametrize("require", [[], [("same", "v1")], [("v1", "same")]])
def test_a_constant_changes_nothing(score, require, all_bounds):
    columns = linear_columns(2)
    with pytest.warns(BeneWarning, match="constant.*'same'"):
        network = bene_ooc.learn({"same": [0.1] * 40} | columns, score, require=require, block_size=8)
    assert [arc for arc in network.arcs if "same" in arc] == require
    assert network.score == pytest.approx(bene_ooc.learn(columns, score).score)


def test_options_that_cannot_hold(tmp_path):
    with pytest.raises(InputError, match="BIF.*JSON"):
        bene_ooc.learn(linear_columns(0), "bic-g", out=tmp_path / "net.bif", run_dir=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    with pytest.raises(InputError, match="--alpha-w must exceed 7"):
        bene_ooc.learn(linear_columns(0), "bge", alpha_w=7)


@pytest.mark.slow
def test_reference_optima(shared):
    with open(shared / "continuous/optima.tsv") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            path = shared / f"continuous/{row['data'].split(',')[0]}.csv"
            columns = path.read_text().partition("\n")[0].split(",")[: int(row["n"])]
            assert bene_ooc.learn(path, row["score"], columns=columns).score == pytest.approx(
                float(row["optimum"]), abs=1e-4
            )


def test_a_total_that_differs_only_by_its_rounding_is_warned_of():
    parts = np.random.default_rng(0).normal(size=(3, 20_000))
    columns = dict(zip(["a", "b", "other", "total"], [*parts, parts[0] + parts[1]], strict=True))
    with pytest.warns(BeneWarning, match="'a', 'b', 'total' are so nearly collinear that rounding"):
        bene_ooc.learn({name: own.round(5) for name, own in columns.items()}, "bic-g")
    with warnings.catch_warnings(action="error"):
        bene_ooc.learn({name: own.round(2) for name, own in columns.items()}, "bic-g")
