"""Network file systems, macOS and Windows, by making this system's calls answer as theirs do."""

import errno
import json
import os
import random
import shutil
import stat
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from naive import tricky_columns

import bene_ooc
from bene_ooc.cli import interrupts
from bene_ooc.queries import directories
from bene_ooc.store import durable, lock, names

fcntl = pytest.importorskip("fcntl")
TINY = tricky_columns(4, n=5, rows=40)


def failing(number):
    def call(*_):
        raise OSError(number, os.strerror(number))

    return call


def is_folder(descriptor):
    return stat.S_ISDIR(os.fstat(descriptor).st_mode)


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOTSUP, errno.EBADF, errno.EIO])
def test_a_folder_that_cannot_be_synced_is_no_failure(number, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: is_folder(descriptor) and failing(number)())
    if number == errno.EIO:
        with pytest.raises(bene_ooc.RunError, match="Input/output"):
            bene_ooc.learn(TINY, run_dir=tmp_path / "run")
    else:
        assert bene_ooc.learn(TINY, run_dir=tmp_path / "run").parents == bene_ooc.learn(TINY).parents


@pytest.mark.parametrize(("refused", "expected"), [(False, ["full"] * 2), (True, ["full", "fsync"] * 2)])
def test_macos_flushes_the_drive_where_it_can(refused, expected, tmp_path, monkeypatch):
    calls = []

    def control(descriptor, command):
        calls.append(command)
        return refused and failing(errno.ENOTSUP)()

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    durable.write_file(tmp_path / "file", [b"x"])
    assert calls == expected


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(request.param))


@pytest.mark.filterwarnings("error")
def test_without_locks_a_second_process_is_still_refused(no_locks, tmp_path):
    root = tmp_path / "run"
    expected = bene_ooc.learn(TINY, run_dir=root)
    with lock.locked(root):
        assert bene_ooc.status(root)["running"]
        with pytest.raises(bene_ooc.InputError, match=f"another process .number {os.getpid()}"):
            bene_ooc.resume(root)
    assert not bene_ooc.status(root)["running"] and bene_ooc.resume(root).parents == expected.parents


def test_without_locks_a_dead_owner_is_replaced_or_named(no_locks, tmp_path):
    with lock.locked(tmp_path):
        owner = json.loads((tmp_path / names.OWNER).read_text())
    (tmp_path / names.OWNER).write_text(json.dumps({**owner, "host": "node7"}))
    with pytest.raises(bene_ooc.InputError, match=f"on node7.*if it has died, delete .*{names.OWNER}"):
        bene_ooc.learn(TINY, run_dir=tmp_path)
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    for change in ({"pid": ended.pid}, {"started": 1000.0}):
        (tmp_path / names.OWNER).write_text(json.dumps({**owner, **change}))
        bene_ooc.learn(TINY, run_dir=tmp_path)
        assert not (tmp_path / names.OWNER).exists()


@pytest.fixture
def windows(monkeypatch):
    """A file that is open can be neither removed nor renamed."""

    def guarded(call):
        def change(*paths, **options):
            if {file.path for file in psutil.Process().open_files()} & set(map(os.path.realpath, paths)):
                error = PermissionError(errno.EACCES, "The file is being used by another process")
                error.winerror = 32
                raise error
            return call(*paths, **options)

        return change

    monkeypatch.setattr(os, "unlink", guarded(os.unlink))
    monkeypatch.setattr(os, "replace", guarded(os.replace))


def test_windows_waits_for_a_reader_before_it_frees_a_table(windows, tmp_path):
    bene_ooc.learn(TINY, run_dir=tmp_path / "run", block_size=16)
    with open(next(tmp_path.glob("run/local_scores/*.h5"))) as reader:
        threading.Timer(0.5, reader.close).start()
        bene_ooc.resume(tmp_path / "run", free_tables=True)
    assert not os.listdir(tmp_path / "run" / "local_scores")


def test_windows_removes_a_spent_directory(windows, tmp_path, monkeypatch):
    monkeypatch.setattr(directories, "_SHORT_SECONDS", 0)
    bene_ooc.learn(TINY)
    assert os.listdir(tmp_path / "default-runs") == []


def test_windows_leaves_on_an_interrupt_while_a_task_writes(windows, tmp_path, monkeypatch):
    exits, stopper = [], interrupts.Interrupts(["learn"])
    stopper.progress, stopper._signal = SimpleNamespace(run_dir=tmp_path, resumable=False), 2
    monkeypatch.setattr(os, "_exit", exits.append)
    with durable.Draft(tmp_path / names.DATA):
        stopper._leave()
    assert exits == [130]


def test_windows_gets_a_command_for_its_own_shells(monkeypatch):
    stopper = interrupts.Interrupts(["learn", "a.csv", "--out", "C:\\My nets\\", "--out", 'a&"b.json'])
    stopper.progress = SimpleNamespace(run_dir=r"C:\runs\one", resumable=True)
    monkeypatch.setattr(sys, "platform", "win32")
    assert stopper.continuation().endswith(r'resume C:\runs\one --out "C:\My nets\\" --out "a&\"b.json"')


def test_a_backslash_in_a_file_of_constraints_is_part_of_the_name(tmp_path):
    (tmp_path / "rules.txt").write_text('require a\\b "c\\"\n')
    network = bene_ooc.learn({"a\\b": [0, 1, 0, 1], "c\\": [0, 0, 1, 1]}, constraints=tmp_path / "rules.txt")
    assert list(network.parents["c\\"]) == ["a\\b"]


def test_folders_are_synced_far_less_often_than_files(small, tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(is_folder(descriptor)))
    bene_ooc.learn(small, run_dir=tmp_path / "run", block_size=2, no_bounds=True)
    assert synced.count(False) > 150 and synced.count(True) < 25


@pytest.mark.slow
@pytest.mark.parametrize("passes", [1, 2])
def test_a_loss_of_power_costs_only_files_of_the_wave_under_way(
    passes, all_bounds, in_passes, tmp_path, monkeypatch, answer
):
    """At every rename, the directory is copied without some of the names that no sync has made safe."""
    expected, root, chance = answer(bene_ooc.learn(TINY)), tmp_path / "run", random.Random(0)
    replace, unlink, sync, turn = os.replace, os.unlink, durable.sync_folder, threading.Lock()
    unsafe, crashes = set(), []

    def renaming(draft, final):
        with turn:
            replace(draft, final)
            unsafe.add(Path(final))
            assert len({path.parent for path in unsafe}) == 1
            lost = {path for path in sorted(unsafe) if chance.random() < 0.5}

            def absent(folder, entries):
                return [name for name in entries if name.endswith(".tmp") or Path(folder, name) in lost]

            crashes.append(shutil.copytree(root, tmp_path / f"crash{len(crashes)}", ignore=absent))

    def syncing(folder):
        sync(folder)
        unsafe.difference_update([path for path in unsafe if path.parent == folder])

    def deleting(path):
        assert not (unsafe and os.path.exists(path)), "what is made from a file is safe before it goes"
        unlink(path)

    if passes > 1:
        in_passes(passes)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", renaming)
        patch.setattr(os, "unlink", deleting)
        patch.setattr(durable, "sync_folder", syncing)
        bene_ooc.learn(TINY, run_dir=root, block_size=4, free_tables=True)
    assert len(crashes) > 20 and not unsafe
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    for copy in crashes:
        kept = {path: path.stat().st_mtime_ns for path in copy.glob("best_parents/*.h5")}
        assert answer(bene_ooc.learn(TINY, run_dir=copy, block_size=4, free_tables=True)) == expected
        assert {path: path.stat().st_mtime_ns for path in kept} == kept and bene_ooc.verify(copy) == {}
