"""Each test has a tiny package of its own, whose kernel compiles in a moment."""

import importlib
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

from bene_ooc import BeneWarning, InputError, RunError
from bene_ooc.jit import cache, compilation, stamps
from bene_ooc.jit.compilation import Compilation, compiling, with_pauses

KERNEL = """
from bene_ooc.jit.compiler import kernel
from toy import whole
from toy.constants import STEP

@kernel
def shift(x):
    return x + STEP + whole.more()
"""
WHOLE = "from bene_ooc.jit.compiler import helper\n@helper\ndef more():\n    return {}\n"


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "source" / "toy"
    folder.mkdir(parents=True)
    files = {"__init__": "", "constants": "STEP = 1", "whole": WHOLE.format(10), "kernels": KERNEL}
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def load():
        """As a new process would."""
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        stamps._file.cache_clear()
        cache._folders.pop("toy.kernels", None)
        return importlib.import_module("toy.kernels").shift

    def call():
        """The result, and whether this process had to compile."""
        shift = load()
        return shift(0), bool(shift.stats.cache_misses)

    return SimpleNamespace(folder=folder, load=load, call=call, files=lambda: list(folder.rglob("*.kernel")))


def test_an_entry_is_stale_when_anything_that_it_draws_on_changes(toy):
    assert [toy.call(), toy.call()] == [(11, True), (11, False)]
    (toy.folder / "constants.py").write_text("STEP = 2")
    assert toy.call() == (12, True)
    (toy.folder / "whole.py").write_text(WHOLE.format(20))
    assert [toy.call(), toy.call(), len(toy.files())] == [(22, True), (22, False), 1]


def test_an_entry_outlives_edits_that_cannot_change_it(toy):
    toy.call()
    for name in ("constants", "whole", "kernels"):
        path = toy.folder / f"{name}.py"
        path.write_text(
            f"# moves every line\nOTHER = 5\n{path.read_text()}\ndef plain():\n    return OTHER\n"
        )
    assert toy.call() == (11, False)


def test_an_entry_is_stale_when_an_intrinsic_changes(toy):
    source = (
        "from numba import int64\nfrom numba.extending import intrinsic\nfrom llvmlite import ir\n"
        "VALUE = ir.IntType(64)({})\n@intrinsic\ndef more(context):\n    return int64(), lambda *_: VALUE\n"
    )
    for value in (30, 40):
        (toy.folder / "whole.py").write_text(source.format(value))
        assert [toy.call(), toy.call()] == [(value + 1, True), (value + 1, False)]


def test_an_entry_is_stale_when_the_fields_of_an_argument_change_places(toy):
    source = (
        "from collections import namedtuple\nfrom bene_ooc.jit.compiler import kernel\n"
        "Pair = namedtuple('Pair', '{}')\n@kernel\ndef shift(pair):\n    return pair.a\n"
    )
    for fields in ("a b", "b a"):
        (toy.folder / "kernels.py").write_text(source.format(fields))
        assert toy.load()(sys.modules["toy.kernels"].Pair(a=1, b=2)) == 1


def test_a_new_kernel_can_call_one_from_the_cache(toy):
    toy.call()
    with open(toy.folder / "kernels.py", "a") as file:
        file.write("@kernel\ndef twice(x):\n    return shift(shift(x))\n")
    shift = toy.load()
    assert sys.modules["toy.kernels"].twice(0) == 22 and not shift.stats.cache_misses


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:200], lambda b: b[:900] + b"?!" + b[902:]])
def test_a_damaged_entry_costs_one_compilation(toy, damage):
    toy.call()
    (path,) = toy.files()
    path.write_bytes(damage(path.read_bytes()))
    assert [toy.call(), toy.call()] == [(11, True), (11, False)]


def test_a_failed_write_costs_only_a_compilation(toy, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [toy.call(), toy.call()] == [(11, True)] * 2
    assert not list(toy.folder.glob("__pycache__/*"))


def test_each_cpu_keeps_its_own_entry(toy, monkeypatch):
    toy.call()
    with monkeypatch.context() as patch:
        patch.setattr(cache, "_machine", lambda codegen: ("another CPU",))
        assert [toy.call(), toy.call()] == [(11, True), (11, False)]
    assert toy.call() == (11, False)
    first, second = toy.files()
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0]), first.write_bytes(contents[1])
    assert toy.call() == (11, True)


@pytest.mark.slow
def test_the_helper_runs_nothing_from_the_working_folder_and_needs_no_cache(toy, tmp_path, monkeypatch):
    for name in ("numpy", "pickle", "cffi", "bene_ooc"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), *sys.path])
    monkeypatch.setattr(cache, "_folder", lambda function: tmp_path / "nowhere")
    with compiling(Compilation(apart=True)):
        assert toy.call() == (11, False)
    assert not (tmp_path / "ran").exists()


@pytest.mark.skipif(os.name != "posix", reason="signals")
def test_a_killed_helper_is_a_message(toy, monkeypatch):
    monkeypatch.setattr(compilation, "_HELPER", f"import os; os.kill(os.getpid(), {int(signal.SIGKILL)})")
    with compiling(Compilation(apart=True)), pytest.raises(RunError, match=r"killed \(signal 9\).*memory"):
        toy.call()


def test_a_helper_that_cannot_start_is_a_warning(toy, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(toy.folder / "absent"))
    with compiling(Compilation(True, ceiling=1 << 40)), pytest.warns(BeneWarning, match="ceiling"):
        assert toy.call() == (11, True)


@pytest.mark.parametrize("entry", [b"", b"of a newer source"])
def test_a_helper_whose_entry_is_of_no_use_is_asked_once(entry, toy, monkeypatch):
    entries, shift = [entry], toy.load()
    monkeypatch.setattr(compilation, "_compile", lambda how, request, deliver: deliver(entries.pop()))
    monkeypatch.setattr(compilation, "_resident", lambda: 300 << 20)
    assert with_pauses(Compilation(True, ceiling=400 << 20), lambda: shift(0)) == 11 and not entries


def test_without_jit_there_is_a_message(toy, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match="NUMBA_DISABLE_JIT.*unset"):
        toy.load()(0)


@pytest.mark.parametrize(("ceiling", "expected"), [(512, ["helper"]), (256, ["warning", "helper"])])
def test_a_run_lets_go_of_its_buffers_for_the_helper_and_warns_first(toy, monkeypatch, ceiling, expected):
    toy.call()
    (path,) = toy.files()
    entry, events, held = path.read_bytes(), [], [130]
    path.unlink()

    def helper(*_, **__):
        events.append("helper" if held == [130] else "helper beside buffers")
        return SimpleNamespace(returncode=0, stdout=entry)

    def work():
        held.append(200)
        try:
            return shift(0)
        finally:
            held.pop()

    monkeypatch.setattr(subprocess, "run", helper)
    monkeypatch.setattr(compilation, "_resident", lambda: sum(held) << 20)
    monkeypatch.setattr(compilation, "_warn", lambda *_: events.append("warning"))
    shift, how = toy.load(), Compilation(True, ceiling=ceiling << 20)
    assert (with_pauses(how, work), events) == (11, expected)
