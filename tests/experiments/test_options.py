import csv
import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import bene_ooc
from bene_ooc.experiments import inputs, schema
from bene_ooc.experiments.messages import with_keys
from bene_ooc.readers.options import DataOptions

COMMANDS = list(schema.COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_keyword_is_a_key(name):
    keywords = inspect.signature(getattr(bene_ooc, name)).parameters.keys() - {"data", "out", "progress"}
    assert schema.COMMANDS[name].keys() <= keywords <= schema.SECTIONS["learn"].keys()


@pytest.fixture
def survey(write_csv):
    random = np.random.default_rng(0)
    age = random.integers(10, 90, 200)
    works = np.where((age > 18) & (age < 65) ^ (random.random(200) < 0.1), "yes", "no")
    mood = np.where(random.random(200) < 0.1, "skip", np.where(works == "yes", "tired", "fine"))
    return write_csv(
        {"age": age, "works": works, "mood": mood, "n": random.integers(1, 4, 200)}, "survey.csv"
    )


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.slow
def test_keys_reach_the_run(experiment, survey, tmp_path):
    (tmp_path / "no.csv").write_text("from,to\nage,works\nworks,age\n")
    body = """weights = "n"\nna = "skip"\nmissing = "drop"\nbins = { age = [18, 65] }
        [learn]\narc_penalty = 1.5\nblacklist = "no.csv"\nwhitelist = [["mood", "works"]]"""
    options = {"weights": "n", "na": "skip", "missing": "drop", "bins": {"age": [18, 65]}, "arc_penalty": 1.5}
    expected = bene_ooc.learn(survey, blacklist=tmp_path / "no.csv", whitelist=[("mood", "works")], **options)
    row = experiment(body, data='"survey.csv"').rows[0]
    saved = bene_ooc.load(tmp_path / "results/x" / row["network"])
    assert (saved.score, saved.parents) == (expected.score, expected.parents)
    assert "1 computed" in experiment(body.replace("1.5", "2"), data='"survey.csv"').out


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("missing = 'skip'", "toml: data.missing cannot be 'skip'"),
        ("discretize = 1", "toml: data.discretize must"),
        ("bins = { a = [3, 1] }", "toml: data.bins cannot cut 'a'"),
        ("weights = 'n'\nintervention = 'n'", "data.weights and data.intervention both"),
        ("[learn]\nbinning = 'size'", "toml: learn.binning cannot be"),
        ("[learn]\narc_penalty = -1", "toml: learn.arc_penalty must"),
        ("[learn]\ness = 1e200", "learn.ess"),
        ("[learn]\nblacklist = 'none.csv'", "learn.blacklist: there is no file"),
        ("[learn]\nwhitelist = [['rain', 'bik']]", "learn.whitelist, on days: .*did you mean 'bike'"),
        ("[learn]\ncommand = 'best'", "learn.command cannot be 'best'"),
        ("[learn]\nk = 3", 'learn.k belongs to top: set learn.command = "top"'),
        ("[learn]\ncommand = 'top'\n[study]\nkind = 'speed'", "remove learn.command"),
        ("[learn]\nscore = 'fnml'\n[study]\nkind = 'heuristics'", "learn.score: pgmpy"),
        ("[learn]\narc_penalty = 1\n[study]\nkind = 'heuristics'", "not get learn.arc_penalty"),
        ("[resources]\nmemory = 'much'", "resources.memory"),
        ("[resources]\ntime_limit = 'soon'", "resources.time_limit"),
        ("[compare]\nas_graphs = true", "compare.network is missing"),
        ("[compare]\nnetwork = 'days.csv'", "compare.network, on days: "),
        pytest.param("drop = " + "[" * 5000 + "]" * 5000, "nested too deeply", id="deep"),
    ],
)
def test_an_error_names_the_key_and_no_flag(body, message, experiment, tmp_path):
    done = experiment(body)
    assert done.code == 2 and re.search(message, done.err) and not re.search(r"(?<![\w-])--[a-z]", done.err)
    assert not (tmp_path / "results").exists()


def test_failures_and_warnings_name_keys_too(experiment, tmp_path):
    (tmp_path / "gaps.csv").write_text("a,b\nx,\ny,z\n")
    (tmp_path / "case.csv").write_text("a,b\nyes,u\nYes,v\nno,u\nno,v\n")
    done = experiment("", data='["gaps.csv", "case.csv"]')
    assert 'data.missing = "drop"' in done.rows[0]["error"] and "data.merge_case = true" in done.err


def test_what_is_no_config_key_stays_as_it_is():
    message = "the user's '--na' in a--drop/--na, `x --drop y`, --data-dir and --memory 5MiB; use "
    assert with_keys(message + "--score bic or --max-parents 3", {"memory": "--memory"}) == (
        message + 'learn.score = "bic" or learn.max_parents = 3'
    )


def test_each_network_is_compared_with_a_given_one(experiment, tmp_path):
    best = bene_ooc.learn(tmp_path / "days.csv", out=tmp_path / "best.dot")
    capped = bene_ooc.compare(bene_ooc.learn(tmp_path / "days.csv", max_parents=1), best)
    rows = experiment('[learn]\nmax_parents = ["none", 1]\n[compare]\nnetwork = "best.dot"').rows
    assert [int(row["shd"]) for row in rows] == [0, capped.shd] and int(rows[1]["missing"]) == len(
        capped.missing
    ) > 0
    assert "figures/comparison_2.svg" in (tmp_path / "results/x/report.md").read_text()


OWN_OPTIONS = {
    "posterior": ({"prior": "graph", "tolerance": 1e-4}, "probabilities"),
    "top": ({"k": 3}, "networks"),
    "bootstrap": ({"samples": 4, "seed": 5, "threshold": 0.6}, "strength"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS[1:])
def test_other_commands(name, experiment, tmp_path):
    (options, key), columns = OWN_OPTIONS[name], "season,rain,frost,bike"
    body = f'columns = "{columns}"\n[output]\nformats = ["csv"]\nfigures = false\n'
    body += '[compare]\nnetwork = "best.json"\n'
    body += f'[learn]\ncommand = "{name}"\n' + "".join(f"{k} = {v!r}\n" for k, v in options.items())
    bene_ooc.learn(tmp_path / "days.csv", columns=columns, out=tmp_path / "best.json")
    done = experiment(body)
    saved = tmp_path / "results/x" / done.rows[0]["network"]
    expected = getattr(bene_ooc, name)(tmp_path / "days.csv", columns=columns, **options).to_dict()[key]
    found = json.loads(saved.read_text())[key]
    if name == "top":
        found, expected = ([each["parents"] for each in networks] for networks in (found, expected))
    assert found == expected and saved.with_suffix(".csv").exists()
    assert int(done.rows[0]["arcs"]) > 0 and done.rows[0]["missing"] == "0"
    assert "0 computed" in experiment(body).out
    saved.write_text("{}")
    assert "1 computed" in experiment(body).out
    assert "1 computed" in experiment(body.rstrip().rpartition("\n")[0]).out  # the last option's default


@pytest.mark.slow
def test_one_sweep_of_continuous_and_discrete_scores(experiment, write_csv):
    x = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=0)
    path = write_csv(dict(zip("abc", x, strict=True)), "numbers.csv")
    body = 'discretize = 2\n[learn]\nscore = ["bge", "bic"]\nalpha_mu = 3'
    assert [float(row["score"]) for row in experiment(body, data='"numbers.csv"').rows] == [
        bene_ooc.learn(path, "bge", alpha_mu=3).score,
        bene_ooc.learn(path, "bic", discretize=2).score,
    ]


@pytest.mark.parametrize("continuous", [False, True])
def test_a_random_part_keeps_its_interventions(continuous, write_csv):
    path = write_csv({"a": [0, 1] * 20 + [5] * 40, "b": [0, 1] * 40, "set": [""] * 40 + ["a"] * 40})
    part = inputs.DataEntry("part", path, rows=3).load(DataOptions(intervention="set", continuous=continuous))
    if continuous:
        regimes, is_set = part.kept.regimes, part.kept.values[0] == 5
    else:
        regimes, is_set = part.regimes, part.columns[0] == 2
    assert part.rows == 3 and [bool(part.targets[regime]) for regime in regimes] == is_set.tolist()


COLLIDER = """network n {
}
variable a {
  type discrete [ 2 ] { no, yes };
}
variable b {
  type discrete [ 3 ] { None, low, high };
}
variable c {
  type discrete [ 2 ] { no, yes };
}
probability ( a ) {
  table 0.3, 0.7;
}
probability ( b ) {
  table 0.5, 0.5, 0.0;
}
probability ( c | b, a ) {
  (None, no) 0.95, 0.05;
  (None, yes) 0.5, 0.5;
  (low, no) 0.7, 0.3;
  (low, yes) 0.1, 0.9;
  (high, no) 0.5, 0.5;
  (high, yes) 0.5, 0.5;
}
"""


@pytest.mark.slow
def test_a_sample_follows_its_network(tmp_path):
    pytest.importorskip("pgmpy")
    (tmp_path / "n.bif").write_text(COLLIDER)
    rows = inputs.sample_of(tmp_path / "n.bif", 40_000, np.random.default_rng(0))
    a, b, c = (rows[name] for name in "abc")
    assert (a == "yes").mean() == pytest.approx(0.7, abs=0.02) and list(b.categories) == ["None", "low"]
    assert (c[(a == "no") & (b == "low")] == "yes").mean() == pytest.approx(0.3, abs=0.02)
    (tmp_path / "n.bif").write_text(COLLIDER.replace("0.3, 0.7", "0.3, 0.2"))
    with pytest.raises(bene_ooc.InputError, match="probabilities in"):
        inputs.sample_of(tmp_path / "n.bif", 5, np.random.default_rng(0))


@pytest.mark.slow
def test_the_heuristics_study(experiment, tmp_path):
    pytest.importorskip("pgmpy.causal_discovery")
    pandas = pytest.importorskip("pandas")
    (tmp_path / "n.bif").write_text(COLLIDER)
    data, body = '{ network = "n.bif", rows = [1, 30, 3000], seed = [1, 2] }', '[study]\nkind = "heuristics"'
    assert experiment(body, data=data).code == 0
    table = pandas.read_csv(tmp_path / "results/x/heuristics.csv")
    exact = table[table.method == "exact"]
    large = table[(table.rows == 3000) & (table.method != "hill climbing")]
    assert len(table) == 18 and (table.below_optimum >= 0).all() and (exact.below_optimum == 0).all()
    assert list(large.shd) == list(large.below_optimum) == [0] * 4 and set(table[table.rows == 1].shd) == {2}
    assert "0 computed" in experiment(body, data=data).out
    assert pandas.read_csv(tmp_path / "results/x/heuristics.csv").equals(table)


@pytest.mark.slow
def test_each_run_has_its_own_time_limit(experiment, tmp_path):
    rows = experiment("[learn]\ness = [1, 2]", "--time-limit", "10m").rows
    assert [row["optimal"] for row in rows] == ["True"] * 2
    assert float(rows[0]["upper_bound"]) == bene_ooc.learn(tmp_path / "days.csv").score
    assert "0 computed" in experiment("[learn]\ness = [1, 2]\ntime_limit = 600").out
    assert "2 computed" in experiment("[learn]\ness = [1, 2]").out  # a limited run need not be proved


@pytest.mark.slow
def test_the_sachs_config(command, shared, tmp_path):
    shutil.copy(shared / "raw/sachs_interventional.csv", tmp_path)
    shutil.copytree(shared / "networks", tmp_path / "networks")
    config = Path(__file__).parents[2] / "configs/sachs.toml"
    assert command("run", config, "--data-dir", tmp_path, "--output-dir", tmp_path / "out").code == 0
    (row,) = csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines())
    assert float(row["score"]) == pytest.approx(-31696.9380, abs=1e-4)
    assert (row["missing"], row["misoriented"], row["extra"]) == ("0", "0", "9")


def test_the_report_says_what_a_posterior_rests_on(experiment, tmp_path):
    rows = experiment("[learn]\ncommand = 'posterior'\nscore = ['bdeu', 'bic']\narc_penalty = 2").rows
    assert all(row["prior"] == "order" and 0 < float(row["error_limit"]) <= 1e-5 for row in rows)
    report = (tmp_path / "results/x/report.md").read_text()
    assert "| Penalty per arc | Prior | Log total | Error at most |" in report and "| Score |" not in report
    assert "no marginal likelihood (bic)" in report


def test_a_format_that_cannot_hold_the_answer_is_found_by_the_check(experiment, tmp_path):
    (tmp_path / "numbers.csv").write_text("a,b\n1,2\n2,5\n4,1\n3,3.5\n")
    done = experiment(
        "[learn]\nscore = 'bic-g'\n[output]\nformats = ['bif']", "--check", data='"numbers.csv"'
    )
    assert done.code == 2 and "BIF holds only discrete" in done.err
