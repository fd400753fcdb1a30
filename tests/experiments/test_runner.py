import csv
import json
import math
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from naive import Oracle

import bene_ooc
from bene_ooc.api import solving
from bene_ooc.experiments import inputs
from bene_ooc.experiments.studies import prediction

CONFIGS = Path(__file__).parent.parent.parent / "configs"


@pytest.mark.slow
def test_finished_runs_are_kept_and_changed_ones_are_not(experiment, tmp_path):
    first = experiment("[learn]\ness = [1, 10]")
    assert float(first.rows[1]["score"]) == bene_ooc.learn(tmp_path / "days.csv", ess=10).score
    assert (
        "2 computed, 2 done before" in experiment('[learn]\nscore = ["bdeu", "bic"]\ness = [1, 10, 20]').out
    )
    assert "1 computed" in experiment('[learn]\nforbid = [["rain", "bike"]]').out
    (tmp_path / "results/x" / first.rows[0]["network"]).write_text("{")
    assert "1 computed" in experiment("[learn]\ness = [1, 10]").out
    with open(tmp_path / "days.csv", "a") as file:
        file.write("winter" + ",no" * 9 + ",grumpy\n")
    assert experiment("[learn]\ness = [1, 10]").rows[0]["score"] != first.rows[0]["score"]
    assert json.loads((tmp_path / "results/x/config.json").read_text())["data_hashes"].keys() == {"days"}
    assert not list(tmp_path.rglob("*.h5"))


def test_an_interrupted_experiment_continues(experiment, monkeypatch):
    solve, allowed = solving.solve, iter([True])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            solving,
            "solve",
            lambda *given: (
                solve(*given) if next(allowed, False) else (_ for _ in ()).throw(KeyboardInterrupt)
            ),
        )
        experiment("[learn]\ness = [1, 2, 3]")
    assert "2 computed, 1 done before" in experiment("[learn]\ness = [1, 2, 3]").out


def test_one_failure_does_not_stop_the_others(experiment, tmp_path):
    (tmp_path / "=bad.csv").write_text("a,b\n1\n")
    done = experiment("", data='["=bad.csv", "days.csv"]')
    assert done.code == 1 and [(row["data"], row["status"]) for row in done.rows] == [
        ("'=bad", "failed"),
        ("days", "ok"),
    ]
    assert "line 2" in (tmp_path / "results/x/report.md").read_text()


def test_options_override_resources_and_tables_can_be_kept(experiment, tmp_path):
    body = '[resources]\nmemory = "20MiB"\nblock_size = [256, "2^9"]\n'
    body += '[output]\nkeep_tables = true\nformats = ["bif", "jkl"]'
    assert experiment(body).code == 1
    assert experiment(body, "--memory", "1G").code == 0
    assert [bene_ooc.status(root)["finished"] for root in (tmp_path / "results/x/tables").iterdir()] == [
        True,
        True,
    ]
    assert len(os.listdir(tmp_path / "results/x/networks")) == 6


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("[learn]\nscor = 'bic'", "learn.scor: did you mean 'score'"),
        ("[lern]", "did you mean 'learn'"),
        ("[learn]\ness = 'one'", "learn.ess must be"),
        ("[learn]\nscore = []", "learn.score must be"),
        ("[learn]\nscore = ['bic', 'bdeux']", "learn.score: unknown score"),
        ("[learn]\nmax_parents = true", "learn.max_parents must be"),
        ("[learn]\nconstraints = 'none.txt'", "learn.constraints: there is no file"),
        ("[resources]\nblock_size = [4, 6]", "resources.block_size: .*power of two"),
        ("[output]\nscore = 'bic'", r"belongs under \[learn\]"),
        ("[study]\nkind = 'predict'", "did you mean 'prediction'"),
        ("[study]\nkind = 'prediction'\nrepeat = 3", "did you mean 'repeats'"),
        ("[learn", "not valid TOML.*line 3"),
    ],
)
def test_a_config_is_strict(body, message, experiment, tmp_path):
    done = experiment(body)
    assert done.code == 2 and re.search(message, done.err)
    assert not (tmp_path / "results").exists()


def test_check_lists_costs_and_writes_nothing(experiment, tmp_path):
    out = experiment("[learn]\ness = [1, 2]", "--check").out
    assert out.count("of disk") == 2 and "every run fits" in out
    assert "did you mean 'days.csv'" in experiment("", "--check", data='"day.csv"').err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("limit", ['memory = "20MiB"', 'disk = "1KiB"'])
def test_check_says_when_a_run_will_not_fit(limit, experiment):
    *runs, verdict = experiment(f"[learn]\ness = [1, 2]\n[resources]\n{limit}", "--check").out.splitlines()
    assert all(
        "does not fit" in run and f"resources.{limit.split()[0]}" in run and " --" not in run for run in runs
    )
    assert "2 of its 2 runs will not fit" in verdict and "valid" not in verdict


def test_an_experiment_of_release_1_is_not_run_again(command, tmp_path):
    folder = shutil.copytree(CONFIGS.parent / "tests/fixtures/experiment_1", tmp_path / "old")
    before = {path: path.read_bytes() for path in folder.rglob("networks/*")}
    assert "0 computed, 4 done before" in command("run", folder / "old.toml").out
    assert {path: path.read_bytes() for path in folder.rglob("networks/*")} == before


@pytest.mark.parametrize(
    ("kind", "settings", "figures"),
    [
        ("in_degrees", "", 1),
        ("speed", "", 1),
        ("sample_size", "[learn]\nscore = ['bdeu', 'bic']\ness = {from = 1e-5, to = 1e3, count = 4}", 2),
        ("prediction", "sizes = [5, 50]\nrepeats = 2", 2),
        ("big_network", "greedy_seconds = 0.3", 4),
        ("orderings", "", 4),
    ],
)
@pytest.mark.slow
def test_each_study_on_other_data(kind, settings, figures, experiment, tmp_path):
    pytest.importorskip("matplotlib")
    data, output = '[{path = "days.csv", rows = 400}, {parity = 4, rows = 200}]', tmp_path / "results/x"
    done = experiment(f"[study]\nkind = '{kind}'\n{settings}", data=data)
    shown = re.findall(r"\((figures/.*)\)", (output / "report.md").read_text())
    assert (
        done.code == 0
        and len(shown) == figures
        and all((output / path).stat().st_size > 500 for path in shown)
    )
    again = experiment(f"[study]\nkind = '{kind}'\n{settings}", data=data)
    assert "0 computed" in again.out and again.rows == done.rows
    if kind == "big_network":
        assert 0 <= float(done.rows[0]["score"]) - float(done.rows[0]["greedy_score"]) + 1e-6 < 100
    if kind == "orderings":
        losses = [
            float(row["loss"]) for row in csv.DictReader((output / "orderings.csv").read_text().splitlines())
        ]
        assert len(losses) == 10 + 55 + 3 + 6 and min(losses) == 0 < max(losses)


def test_predictive_probability_is_a_ratio_of_marginal_likelihoods(small):
    data, parents = solving.prepare({"data": small, "score": "bdeu"})[0].data, bene_ooc.learn(small).parents
    row = {
        name: type(small[name][0])(levels[code])
        for name, levels, code in zip(data.names, data.levels, data.columns[:, 3], strict=True)
    }
    longer = Oracle({name: [*values, row[name]] for name, values in small.items()})
    expected = math.exp(longer.score(parents) - Oracle(small).score(parents))
    assert prediction.mean_probability(data, data.columns[:, 3:4], 1.0, parents) == pytest.approx(expected)


def test_drawn_rows_follow_the_network():
    result = bene_ooc.score(
        {"b": [0] * 60 + [1] * 40, "a": [0] * 50 + [1] * 50}, {"b": ["a"]}, ess=1e-9
    )._result
    tables = {name: result.probabilities(name).cumsum(axis=-1) for name in "ab"}
    b, a = inputs.draw_rows(result.parents, tables, result.ordering, 20_000, np.random.default_rng(0))
    assert b[a == 0].mean() == 0 and b[a == 1].mean() == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("name", ["quick", "workstation"])
def test_the_configs_that_need_no_download(name, command, tmp_path):
    assert command("run", CONFIGS / f"{name}.toml", "--output-dir", tmp_path / "out").code == 0
    assert (tmp_path / "out/report.md").exists()


@pytest.mark.parametrize(
    "name", ["in_degrees", "speed", "sample_size", "prediction", "big_network", "orderings"]
)
@pytest.mark.slow
def test_the_configs_of_the_paper_are_valid(name, command, shared):
    assert "is valid" in command("run", CONFIGS / f"{name}.toml", "--check", "--data-dir", shared).out
