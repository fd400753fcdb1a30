import json

import numpy as np
import pytest
from naive import columns_for, is_acyclic, oracle_for, permits, random_constraints

import bene_ooc
from bene_ooc import RunError
from bene_ooc.queries import anytime
from bene_ooc.runtime.runner import OutOfTime, Runner

pytestmark = pytest.mark.filterwarnings("ignore::bene_ooc.BeneWarning")


@pytest.fixture
def out_of_time_after(monkeypatch):
    """Stages take the place of the clock: the exact route gets so many, and then the rest gets so many."""
    do, improve, left = Runner.do, anytime._improve, [0]

    def counted(runner, *given):
        left[0] -= 1
        if left[0] < 0 and runner.deadline is not None:
            raise OutOfTime
        return do(runner, *given)

    def limit(exact, rest):
        left[0] = exact
        monkeypatch.setattr(Runner, "do", counted)
        monkeypatch.setattr(anytime, "_LAST_MOMENTS", 1e9)
        monkeypatch.setattr(anytime, "_improve", lambda *given: left.__setitem__(0, rest) or improve(*given))

    return limit


@pytest.mark.parametrize("way", ["tiles", "sparse", "program"])
@pytest.mark.parametrize("seed", range(8))
def test_whenever_time_runs_out_all_that_is_said_is_true(
    way, seed, route, out_of_time_after, answer, tmp_path
):
    score = ("bdeu", "bic-g", "k2", "aic")[seed % 4]
    columns = columns_for(score, seed, 7, 150)
    constraints = random_constraints(seed, list(columns)) | {"max_parents": None} if seed % 3 == 0 else {}
    oracle, permitted = oracle_for(columns, score), permits(**constraints)
    route(way)
    whole, earlier = bene_ooc.learn(columns, score, **constraints), -np.inf
    for stages in ((0, 0), (0, 3), (2, 6), (3, 9), (7, 2), (99, 0)):
        out_of_time_after(*stages)
        network = bene_ooc.learn(columns, score, time_limit="1m", run_dir=tmp_path, **constraints)
        assert is_acyclic(network.parents) and all(permitted(*family) for family in network.parents.items())
        assert earlier - 1e-6 <= network.score == pytest.approx(oracle.score(network.parents))
        assert network.upper_bound is None or network.upper_bound >= whole.score - 1e-6
        assert not network.optimal or network.score == pytest.approx(whole.score)
        if (cap := network.optimal_up_to_parents) is not None:
            assert network.score >= oracle.optimum(permits(**constraints | {"max_parents": cap})) - 1e-5
        assert ("Not proved optimal" in str(network)) != network.optimal
        assert bene_ooc.verify(tmp_path) == {}
        earlier = network.score
    assert answer(network) == answer(whole)


def test_certificates_and_bounds_are_given(route, out_of_time_after):
    columns = columns_for("bic-g", 1, 8, 500)
    route("program")
    out_of_time_after(0, 4)
    network = bene_ooc.learn(columns, "bic-g", time_limit=60)
    assert (network.optimal, network.optimal_up_to_parents) == (False, None)
    out_of_time_after(0, 99)
    assert bene_ooc.learn(columns, "bic-g", time_limit=60).optimal


@pytest.mark.slow
@pytest.mark.parametrize("n", [39, 90])
def test_a_hopeless_problem_gets_an_answer(n, command, write_csv):
    bits = np.cumsum(np.random.default_rng(0).random((n, 400)) < 0.03, axis=0) % 2
    path = write_csv({f"x{v}": own for v, own in enumerate(bits)})
    done = command("learn", path, "--time-limit", "4s", "--disk", "200MiB", "--json")
    found = json.loads(done.out)
    assert (done.code, found["optimal"], found["upper_bound"]) == (0, False, None)


@pytest.mark.parametrize("function", ["posterior", "top", "bootstrap"])
def test_the_other_commands_stop_and_go_on(function, small, tmp_path):
    options = {"samples": 3} if function == "bootstrap" else {}
    with pytest.raises(RunError, match="allow more time"):
        getattr(bene_ooc, function)(small, time_limit=0.001, run_dir=tmp_path, **options)
    assert bene_ooc.resume(tmp_path).run["resumed"]


@pytest.mark.parametrize("way", ["tiles", "program"])
def test_the_change_points_need_no_proof(way, route, monkeypatch, tmp_path):
    def out_of_time(*_):
        raise OutOfTime

    columns, root = columns_for("bic", 1, 7, 200), tmp_path / "run"
    route(way)
    whole = bene_ooc.learn(columns, "bic")
    with monkeypatch.context() as patch:
        patch.setattr(anytime.Anytime, "finish", out_of_time)
        patch.setattr(anytime, "_LAST_MOMENTS", 1e9)
        bene_ooc.learn(columns, "bic", time_limit=600, run_dir=root, out=tmp_path / "all.jkl")
    assert not bene_ooc.status(root)["finished"] and bene_ooc.verify(root) == {}
    assert bene_ooc.learn(tmp_path / "all.jkl").score == pytest.approx(whole.score)
    assert bene_ooc.order(root, whole.ordering).parents == whole.parents == bene_ooc.resume(root).parents


def test_a_full_disk_is_named_as_such(command, tmp_path):
    lines = [
        f"x{v} 46\n-9 0\n" + "".join(f"-{u % 7} 1 x{u}\n" for u in range(46) if u != v) for v in range(46)
    ]
    (tmp_path / "scores.jkl").write_text("46\n" + "".join(lines))
    done = command("learn", tmp_path / "scores.jkl", "--time-limit", "10m", "--disk", "100KiB")
    assert (
        done.code == 3 and "since its tables need at least" in done.err and "raise it to --disk" in done.err
    )
    assert "use --time-limit" not in done.err and "--time-limit 10m --disk SIZE" in done.err


def test_a_plan_says_when_the_limit_comes_first(small):
    assert [bene_ooc.plan(small, time_limit=limit)["ends_early"] for limit in (0.01, 600, None)] == [1, 0, 0]
