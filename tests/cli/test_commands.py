import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import bene_ooc
from bene_ooc.cli import interrupts
from bene_ooc.queries import directories
from bene_ooc.runtime import progress

COMMAND = [sys.executable, "-m", "bene_ooc"]


@pytest.mark.slow
def test_every_command(command, example, tmp_path):
    root, saved = tmp_path / "run", tmp_path / "net.json"
    learned = command(
        "learn", example, "--score", "BDE", "--run-dir", root, "--block-size", "2^8", "--json", "--out", saved
    )
    result = json.loads(learned.out)
    assert learned.code == 0 and "100%" in learned.err
    assert list(result["parents"]) == example.read_text().split()[0].split(",")
    for words in (
        ["resume", root],
        ["order", root, "--ordering", ",".join(result["ordering"])],
        ["score", example, "--network", saved],
    ):
        assert json.loads(command(*words, "--json").out)["parents"] == result["parents"]
        assert f"{result['score']:.4f}" in command(*words).out
    assert "8 of 8 files" in command("status", root).out
    assert command("plan", example).out.startswith("It fits")
    assert {"memory_bytes", "disk_bytes", "seconds", "block_size", "fits"} <= json.loads(
        command("plan", example, "--json").out
    ).keys()
    assert command("verify", root).code == 0
    (root / "sink_scores/00000003.h5").write_bytes(b"")
    verified = command("verify", root)
    assert verified.code == 1 and "sink_scores/00000003.h5" in verified.out
    assert (
        "lacks 'mood'"
        in command("order", root, "--ordering", ",".join(set(result["ordering"]) - {"mood"})).err
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--score bix", "did you mean 'bic'"),
        ("--ess 0", "positive"),
        ("--ess nan", "positive"),
        ("--ess many", "invalid float"),
        ("--block-size 1000", "power of two"),
        ("--memory lots", "512MiB"),
        ("--workers 0", "at least 1"),
        ("--max-parents -1", "at least 0"),
        ("--missing maybe", "category"),
        ("--drop moood", "did you mean 'mood'"),
        ("--out nowhere/net.json", "folder that exists"),
        ("--out net.docx", ".bif"),
        ("--out data.csv", "would be overwritten"),
        ("--constraints absent.txt", "cannot read"),
    ],
)
def test_bad_options_get_one_line_and_no_work(words, message, command, example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_bytes(example.read_bytes())
    done = command("learn", "data.csv", "--run-dir", "run", *words.split())
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err and os.listdir() == ["data.csv"]


def test_the_library_is_silent_and_leaves_nothing(example, capfd, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    bene_ooc.learn(example)
    assert capfd.readouterr() == ("", "") and os.listdir(tmp_path) == []


def test_a_long_run_names_its_directory_and_removes_it(command, example, tmp_path, monkeypatch):
    monkeypatch.setattr(directories, "_SHORT_SECONDS", 0)
    assert str(tmp_path / "default-runs") in command("learn", example).err
    assert os.listdir(tmp_path / "default-runs") == []


def test_a_signal_while_a_long_run_tidies_up_loses_no_result(example, tmp_path, monkeypatch):
    expected, discard, calls = bene_ooc.learn(example), directories.discard, []

    def interrupted_once(root):
        calls.append(root)
        if len(calls) == 1:
            (root / "manifest.json").unlink()
            raise KeyboardInterrupt
        discard(root)

    monkeypatch.setattr(directories, "_SHORT_SECONDS", 0)
    monkeypatch.setattr(directories, "discard", interrupted_once)
    assert bene_ooc.learn(example).parents == expected.parents
    assert os.listdir(tmp_path / "default-runs") == []


def test_the_command_passes_over_that_signal(command, example, monkeypatch):
    discard = directories.discard
    monkeypatch.setattr(directories, "_SHORT_SECONDS", 0)
    monkeypatch.setattr(
        directories, "discard", lambda root: (discard(root), signal.raise_signal(signal.SIGINT))
    )
    monkeypatch.setattr(interrupts.threading.Timer, "start", lambda timer: pytest.fail("would exit soon"))
    assert "soaked" in command("learn", example).out


def test_bars_start_where_the_run_stood_and_end_full(capsys):
    bars = progress.Bars()
    bars.begin("step", 10)
    bars.advance(4, earlier=True)
    assert bars._bar.n == bars._bar.initial == 4
    bars.end()
    assert "100%" in capsys.readouterr().err


@pytest.mark.slow
def test_standard_input_and_hash_seeds_give_one_graph(example):
    def learn(seed):
        words, environment = [*COMMAND, "learn", "-", "--json"], {**os.environ, "PYTHONHASHSEED": seed}
        done = subprocess.run(
            words, input=example.read_bytes(), env=environment, capture_output=True, check=True
        )
        return {**json.loads(done.stdout), "run": None}

    assert learn("1") == learn("2") == {**bene_ooc.learn(example).to_dict(), "run": None}


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGKILL", 9)])
@pytest.mark.slow
def test_a_signal_leaves_a_resumable_run(number, write_csv, tmp_path, answer):
    data = write_csv({f"v{i}": np.random.default_rng(i).integers(3, size=100) for i in range(20)})
    root, expected = tmp_path / "run", bene_ooc.learn(data)
    process = subprocess.Popen(
        [*COMMAND, "learn", data, "--run-dir", root, "--block-size", "4096"],
        stderr=subprocess.PIPE,
        text=True,
    )
    while process.poll() is None and not any(root.glob("local_scores/*.h5")):
        time.sleep(0.005)
    process.send_signal(number)
    _, errors = process.communicate()
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert f"bene-ooc resume {root}" in errors and "Traceback" not in errors
    assert not bene_ooc.status(root)["finished"]
    assert answer(bene_ooc.resume(root)) == answer(expected)
