import csv
from dataclasses import replace

import numpy as np
import pytest
from naive import GAUSSIAN, SCORES, assert_optimal, columns_for, oracle_for, random_constraints

import bene_ooc
from bene_ooc import InputError, RefusedError
from bene_ooc.bounds.program import cuts, rounds
from bene_ooc.bounds.program import stage as program
from bene_ooc.planning import planner
from bene_ooc.planning.planner import Planner
from bene_ooc.queries import wide

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")


@pytest.fixture
def states(monkeypatch):
    seen, step = [], rounds.next_state
    monkeypatch.setattr(rounds, "next_state", lambda *given: seen.append(step(*given)) or seen[-1])
    return seen


@pytest.mark.parametrize("seed", range(33))
def test_the_program_gives_the_optimum(seed, route, monkeypatch):
    score = (*SCORES, *GAUSSIAN)[seed % 11]
    columns = columns_for(score, seed, 7, (6, 30, 120)[seed % 3])
    constraints = random_constraints(seed, list(columns)) if seed % 4 == 0 else {}
    if seed % 2:  # the weakest relaxation, and a poor network to begin with
        monkeypatch.setattr(cuts, "broken", lambda *_: [])
        monkeypatch.setattr(rounds.Choices, "searched", lambda _, start, *__: start)
    route("program")
    network = bene_ooc.learn(columns, score, **constraints)
    assert network.optimal and network.run["skipped"]["sink_scores"] == 1
    assert_optimal(network, oracle_for(columns, score), **constraints)


def random_scores(path, seed, n=9):
    """Without the structure of real scores, the relaxation is weak."""
    random, lines = np.random.default_rng(seed), [str(n)]
    for v in range(n):
        sets = {tuple(sorted(random.choice(np.delete(range(n), v), 2, replace=False))) for _ in range(9)}
        lines += [f"x{v} {len(sets) + 1}", "-20 0", *(f"{-random.integers(8)} 2 x{a} x{b}" for a, b in sets)]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_on_the_way_is_false(seed, route, states, monkeypatch, tmp_path):
    best = bene_ooc.learn(scores := random_scores(tmp_path / "scores.jkl", seed)).score
    route("program")
    monkeypatch.setattr(rounds.State.__new__, "__defaults__", (False, 0, 1 + 99 * (seed % 2), 0))  # nodes
    assert bene_ooc.learn(scores).score == best
    own = [state for state in states if len(state.ordering) == len(states[-1].ordering)]
    assert len(own) > 1 and all(state.lower <= own[-1].lower <= state.upper + 1e-6 for state in own)


def islands(count, size=6, score="bic"):
    """Many variables whose optimum the oracle knows, since forbidden arcs keep the islands apart."""
    parts = [
        {f"{name}_{k}": own for name, own in columns_for(score, k, size, 60).items()} for k in range(count)
    ]
    columns = {
        name: part[name]
        for names in zip(*parts, strict=True)
        for name, part in zip(names, parts, strict=True)
    }
    forbid = [(a, b) for a in columns for b in columns if a.split("_")[1] != b.split("_")[1]]
    return columns, forbid, sum(oracle_for(part, score).optimum() for part in parts)


@pytest.mark.parametrize(("count", "score"), [(8, "bdeu"), (21, "bic"), (11, "bic-g")])
@pytest.mark.slow
def test_up_to_128_variables(count, score, tmp_path, answer):
    (columns, forbid, best), root = islands(count, score=score), tmp_path / "run"
    network = bene_ooc.learn(columns, score, forbid=forbid, run_dir=root, out=tmp_path / "points.jkl")
    assert network.score == pytest.approx(best)
    assert bene_ooc.learn(tmp_path / "points.jkl").score == pytest.approx(best)
    assert bene_ooc.order(root, network.ordering).parents == network.parents
    assert bene_ooc.status(root)["finished"] and bene_ooc.verify(root) == {}
    for folder in ("solver", "best_parents"):
        (lost := sorted((root / folder).iterdir())[0]).unlink()
        assert list(bene_ooc.verify(root)) == [f"{folder}/{lost.name}"]
        assert answer(bene_ooc.resume(root, workers=1)) == answer(network) and lost.exists()


@pytest.mark.slow
@pytest.mark.parametrize("copies", [0, 14, 69])
def test_one_component_of_more_than_64_variables(copies, monkeypatch):
    names = [f"x{i}" for i in range(70)]
    steps = np.random.default_rng(0).random((70, 300)) < 0.12
    steps[70 - copies :] = False
    if copies:  # among their ties, cutting off cycle after cycle would never end
        monkeypatch.setattr(rounds, "_branch", None)
    columns = dict(zip(names, np.cumsum(steps, axis=0) % 2, strict=True))
    oracle = oracle_for(columns, "bic")
    gains = np.array(
        [[oracle.local(b, frozenset({a}) - {b}) - oracle.local(b, frozenset()) for b in names] for a in names]
    )
    tree, total = [0], oracle.score(dict.fromkeys(names, ()))
    while rest := [
        v for v in range(70) if v not in tree
    ]:  # with one parent each, the best is a spanning forest
        offers = gains[np.ix_(tree, rest)].max(axis=0)
        tree, total = [*tree, rest[offers.argmax()]], total + max(offers.max(), 0)
    assert bene_ooc.learn(columns, "bic", max_parents=1).score == pytest.approx(total)


def test_a_weak_component_goes_through_step_3(monkeypatch, states, tmp_path):
    columns, forbid, best = islands(7, score="bdeu")
    monkeypatch.setattr(cuts, "broken", lambda *_: [])
    monkeypatch.setattr(wide, "MOST_IN_PLAY", 0)
    monkeypatch.setattr(rounds, "_branch", None)
    assert bene_ooc.learn(columns, forbid=forbid, run_dir=tmp_path / "run").score == pytest.approx(best)
    assert not all(state.proved for state in states) and not list(tmp_path.glob("run/inner*"))


def test_the_scores_of_one_component_are_not_shown_as_the_networks(monkeypatch, all_bounds, capsys):
    columns, forbid, _ = islands(7, score="bdeu")
    monkeypatch.setattr(cuts, "broken", lambda *_: [])
    monkeypatch.setattr(wide, "MOST_IN_PLAY", 0)
    bene_ooc.learn(columns, forbid=forbid, progress=True)
    shown = capsys.readouterr().err
    assert "bounds of step 3, " in shown and "quick search" not in shown


@pytest.mark.parametrize("most", [0, 1e9])
def test_a_larger_component_gets_one_try_in_step_3(most, states, monkeypatch, tmp_path):
    scores = random_scores(tmp_path / "scores.jkl", 1)
    best = bene_ooc.learn(scores).score
    monkeypatch.setattr(planner, "MOST_FOR_SINKS", 0)
    for name in ("MOST_FOR_SINKS", "MOST_IN_PLAY", "_WIDE_GAP"):
        monkeypatch.setattr(wide, name, 0)
    monkeypatch.setattr(wide, "_MOST_TILES", most)
    assert bene_ooc.learn(scores).score == best
    assert states[-1].proved == (most == 0)


@pytest.mark.slow
def test_tiles_and_a_sparse_search_lead_to_the_same_graph(monkeypatch, answer, tmp_path):
    columns, forbid, _ = islands(7, score="bdeu")
    expected = bene_ooc.learn(columns, forbid=forbid)
    monkeypatch.setattr(Planner, "make_plan", lambda self: replace(self, tiled=True).by_tiles())
    found = bene_ooc.learn(columns, forbid=forbid, run_dir=tmp_path / "run")
    assert answer(found) == answer(expected) and (found.run["sparse"], expected.run["sparse"]) == (
        False,
        True,
    )
    assert bene_ooc.verify(tmp_path / "run") == {}


def test_the_solver_stops_at_the_ceiling_and_goes_on(monkeypatch, tmp_path):
    columns, forbid, best = islands(7)
    with monkeypatch.context() as patch, pytest.raises(RefusedError, match="raise --memory"):
        patch.setattr(wide, "FAMILY_BYTES", program.FAMILY_BYTES << 20)
        bene_ooc.learn(columns, "bic", forbid=forbid, run_dir=tmp_path)
    assert bene_ooc.resume(tmp_path).score == pytest.approx(best)


def test_scores_that_allow_no_graph(tmp_path):
    (tmp_path / "ring.jkl").write_text("45\n" + "".join(f"x{v} 1\n-1 1 x{(v + 1) % 45}\n" for v in range(45)))
    for options in ({}, {"time_limit": 5}):
        with pytest.raises(InputError, match="no acyclic graph"):
            bene_ooc.learn(tmp_path / "ring.jkl", **options)


@pytest.mark.slow
def test_a_hopeless_search_is_refused_with_the_way_out():
    columns = dict(enumerate(np.random.default_rng(0).random((90, 400)) < 0.05))
    with pytest.raises(RefusedError, match="--max-parents.*--time-limit"):
        bene_ooc.learn({f"x{v}": own for v, own in columns.items()})


@pytest.mark.slow
def test_reference_optima(shared):
    with open(shared / "wide/optima.tsv") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            network = bene_ooc.learn(
                shared / f"wide/{row['data']}.csv", row["score"], max_parents=int(row["max_parents"])
            )
            assert network.score == pytest.approx(float(row["optimum"]), abs=1e-4)
