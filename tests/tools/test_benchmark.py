import json
import sys
from pathlib import Path

import benchmark
import numpy as np
import pytest
from bench import cases, peers
from bench.measure import Bench, Failed
from bench.tables import Case

import bene_ooc
from bene_ooc import cli


@pytest.fixture
def bench(example, tmp_path):
    return Bench(example.parent, tmp_path, repeats=1)


@pytest.mark.slow
def test_measured_stands_beside_planned_and_a_failure_costs_one_row(example, tmp_path, capsys):
    words = ["--data-dir", example.parent, "--work-dir", tmp_path, "--repeats", 1, "--case", "absent"]
    assert benchmark.main([*map(str, words), "--case", "commute --score bic"]) == 1
    out = capsys.readouterr().out
    assert f"{bene_ooc.learn(example, 'bic').score:.4f}" in out
    assert "Planned" in out and "absent.csv is missing" in out
    assert len({line.count("|") for line in out.splitlines() if line.startswith("|")}) == 1


def test_cases_are_picked_by_their_text(capsys):
    assert benchmark.main(["wide", "--only", "carpo", "--skip", "_500", "sparse", "--list"]) == 0
    listed = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert listed == ["wide:", "wide/carpo_100", "sparse:", "wide/carpo_100"]
    assert benchmark.main(["wide", "--only", "iris"]) == 1
    assert "no case" in capsys.readouterr().err


def test_a_colon_takes_the_first_columns(tmp_path):
    (tmp_path / "t.csv").write_text('a,"b,c",d\n1,2,3\n')
    assert Bench(tmp_path, tmp_path, 1).file("t:2").read_text() == 'a,"b,c"\n1,2\n'


def test_a_try_that_compiled_does_not_count_unless_a_cold_start_is_measured(tmp_path):
    compiles_once = """
import os, pathlib, sys
cache = pathlib.Path(os.environ.get("NUMBA_CACHE_DIR", sys.argv[1]), "kernel")
if not cache.exists():
    cache.mkdir(parents=True)
    print("Compiling the kernels", file=sys.stderr)
"""
    for cold in (False, True, True):
        bench = Bench(tmp_path, tmp_path, 1, cold=cold)
        assert bench.python("-c", compiles_once, tmp_path).compiled == cold


@pytest.mark.slow
def test_a_process_is_stopped_at_the_timeout(tmp_path):
    with pytest.raises(Failed, match="stopped after 1 s"):
        Bench(tmp_path, tmp_path, 1, timeout=1).python("-c", "import time; time.sleep(30)")


@pytest.mark.slow
def test_the_earlier_release_is_the_one_that_runs(bench, tmp_path, capsys):
    with pytest.raises(Failed, match="no checkout"):
        peers.earlier_release(bench, "", [Case("commute")], tmp_path)
    package = tmp_path / "bene_ooc"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "__main__.py").write_text(f"print({json.dumps({'score': -1.5})!r})")
    assert peers.earlier_release(bench, "", [Case("commute")], tmp_path) == 1
    assert "its graph scores -1.5000" in capsys.readouterr().out


@pytest.mark.slow
def test_a_peer_counts_only_where_its_graph_scores_as_ours(bench, example, tmp_path, capsys):
    parents = bene_ooc.learn(example, "bic").parents
    names = example.read_text().partition("\n")[0].split(",")
    matrix = np.array([[a in parents[b] for b in names] for a in names], int)
    program = tmp_path / "gobnilp"
    program.write_text(
        f"#!{sys.executable}\nimport sys\n"
        "settings = dict(line.replace('\"', '').strip().split(' = ') for line in open(sys.argv[1][3:]))\n"
        f"matrix = {matrix.tolist()}\n"
        "with open(settings['gobnilp/outputfile/adjacencymatrix'], 'w') as file:\n"
        "    for row in matrix:\n"
        "        print(*(arc * ('BIC' in settings.values()) for arc in row), file=file)\n"
        "print('optimal solution found')\n"
    )
    program.chmod(0o755)
    assert peers.gobnilp(bench, "", [Case("commute --score bic"), Case("commute")], tmp_path) == 1
    agreed, differed, _, mean = capsys.readouterr().out.splitlines()[-4:]
    assert "failed: its graph scores" in differed
    assert f"1 of 2 cases: {agreed.split()[-2]} times as fast" in mean


def test_an_unproved_answer_says_so():
    result = {"parents": {"a": [], "b": ["a"]}, "score": -9, "optimal": False, "upper_bound": -7.5}
    assert cases._answer("learn", {**result, "optimal_up_to_parents": 1}) == (
        2,
        "-9.0000, not proved, gap 1.5, best under a cap of 1, in-degree 1",
    )


def test_every_case_is_a_command_that_we_accept(bench, capsys):
    benchmark.main(["--list"])
    listed = [Case(line.strip()) for line in capsys.readouterr().out.splitlines() if line.startswith(" ")]
    assert {case.command for case in listed} == {"learn", "posterior", "top", "bootstrap"}
    for case in listed:
        cli.build_parser().parse_args([case.command, *map(str, cases._arguments(bench, case, Path()))])
