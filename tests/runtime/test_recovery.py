import errno
import json
import os
import shutil
from itertools import count

import pytest
from naive import tricky_columns

import bene_ooc
from bene_ooc.store import blocks
from bene_ooc.store.lock import locked

TINY = tricky_columns(4, n=4, rows=40)


class Crash(BaseException):
    pass


@pytest.mark.parametrize("call", ["write", "fsync", "replace"])
@pytest.mark.slow
@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space left on device"), Crash()], ids=["full", "crash"]
)
def test_a_failure_at_every_system_call_is_resumable(
    call, failure, all_bounds, tmp_path, monkeypatch, answer
):
    if call == "write" and isinstance(failure, Crash):
        failure = OSError(errno.EIO, "Input/output error")  # a crash cannot be thrown through HDF5
    expected, real = answer(bene_ooc.learn(TINY)), getattr(os, call)
    for moment in count():
        root, calls = tmp_path / f"run{moment}", count()

        def failing(*arguments, moment=moment, calls=calls):
            if next(calls) >= moment:
                raise failure
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            try:
                bene_ooc.learn(TINY, run_dir=root, block_size=4)
                break
            except (bene_ooc.RunError, Crash) as error:
                assert isinstance(error, Crash) or "disk" in str(error)
        kept = {path: path.stat().st_mtime_ns for path in root.rglob("*.h5")}
        assert answer(bene_ooc.learn(TINY, run_dir=root, block_size=4)) == expected
        assert all(path.stat().st_mtime_ns == time for path, time in kept.items())
        assert bene_ooc.verify(root) == {} and not list(root.rglob("*.tmp"))
    assert moment > 12


@pytest.mark.slow
@pytest.mark.parametrize("harm", ["cut", "zero", "alter", "lose", "foreign"])
@pytest.mark.parametrize("finished", [True, False])
def test_a_damaged_file_is_named_and_made_again(harm, finished, small, all_bounds, tmp_path, answer):
    expected = answer(bene_ooc.learn(small, run_dir=tmp_path / "whole", block_size=16))
    bene_ooc.learn(small, ess=50, run_dir=tmp_path / "other", block_size=16)
    names = [path.relative_to(tmp_path / "whole").as_posix() for path in (tmp_path / "whole").glob("*/*.h5")]
    assert len(names) > 15
    for name in names:
        root = shutil.copytree(tmp_path / "whole", tmp_path / "run")
        content, other = (root / name).read_bytes(), tmp_path / "other" / name
        if not finished:
            (root / "result.h5").unlink()
        if harm == "lose":
            (root / name).unlink()
        else:
            foreign = (other if other.exists() else tmp_path / "other/result.h5").read_bytes()
            altered = content[:-300] + bytes([content[-300] ^ 1]) + content[-299:]
            harmed = {"cut": content[:-9], "zero": bytes(len(content)), "alter": altered, "foreign": foreign}
            (root / name).write_bytes(harmed[harm])
        if harm != "lose" or (finished and "skipped" not in name):
            assert bene_ooc.verify(root).keys() - {"result.h5"} == {name}
        assert answer(bene_ooc.resume(root)) == expected
        assert bene_ooc.verify(root) == {}
        shutil.rmtree(root)


def test_resume_needs_only_the_directory(small, write_csv, tmp_path, answer):
    data = write_csv(small)
    expected = bene_ooc.learn(data, max_parents=2, run_dir=tmp_path / "run", block_size=8)
    data.unlink()
    moved = shutil.move(tmp_path / "run", tmp_path / "moved élsewhere")
    (moved / "result.h5").unlink()
    shutil.rmtree(moved / "sink_scores")
    with pytest.raises(bene_ooc.InputError, match="not finished"):
        bene_ooc.order(moved, expected.ordering)
    with pytest.raises(bene_ooc.RefusedError, match="--memory"):
        bene_ooc.resume(moved, memory="100MiB")
    assert answer(bene_ooc.resume(moved, workers=3, memory="300MiB")) == answer(expected)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"score": "bic"}, "--score bdeu, not bic"),
        ({"ess": 2}, "--ess 1.0, not 2.0"),
        ({"max_parents": 1}, "--max-parents none, not 1"),
        ({"forbid": [("v0", "v1")]}, "other constraints"),
        ({"drop": ["v0"]}, "other data"),
    ],
)
def test_a_directory_of_another_problem_is_refused(change, named, small, tmp_path):
    bene_ooc.learn(small, run_dir=tmp_path / "run")
    with pytest.raises(bene_ooc.InputError, match=named):
        bene_ooc.learn(small, run_dir=tmp_path / "run", **change)


def test_a_newer_format_and_a_foreign_directory_are_refused(small, tmp_path):
    bene_ooc.learn(small, run_dir=tmp_path / "run")
    path = tmp_path / "run" / "manifest.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), "format": 3}))
    with pytest.raises(bene_ooc.InputError, match="upgrade"):
        bene_ooc.resume(tmp_path / "run")
    with pytest.raises(bene_ooc.InputError, match="not a run directory"):
        bene_ooc.learn(small, run_dir=tmp_path)
    assert os.listdir(tmp_path) == ["run"]


@pytest.mark.slow
def test_a_second_process_is_refused(small, tmp_path):
    bene_ooc.learn(small, run_dir=tmp_path / "run")
    with locked(tmp_path / "run"):
        assert bene_ooc.status(tmp_path / "run")["running"]
        with pytest.raises(bene_ooc.InputError, match="another process"):
            bene_ooc.resume(tmp_path / "run")
    assert not bene_ooc.status(tmp_path / "run")["running"]


def test_freeing_lowers_the_peak_and_spares_other_files(example, tmp_path, answer):
    root = tmp_path / "run"
    kept = bene_ooc.learn(example, run_dir=root, block_size=512)
    freed = bene_ooc.learn(example, run_dir=tmp_path / "freed", block_size=512, free_tables=True)
    assert freed.run["disk_bytes"] < 0.8 * kept.run["disk_bytes"]
    (root / "local_scores" / "notes.h5").write_text("mine")
    bene_ooc.resume(root, free_tables=True)
    assert os.listdir(root / "local_scores") == ["notes.h5"] and not os.listdir(root / "sink_scores")
    (root / "best_parents" / "00000001.h5").unlink()
    with pytest.raises(bene_ooc.RunError, match="resume"):
        bene_ooc.order(root, kept.ordering)
    assert answer(bene_ooc.resume(root)) == answer(kept) == answer(freed)
    assert bene_ooc.order(root, kept.ordering).parents == kept.parents
    assert bene_ooc.verify(root) == {}


def test_a_failure_of_the_system_is_not_taken_for_damage(small, tmp_path, monkeypatch):
    bene_ooc.learn(small, run_dir=tmp_path / "run", block_size=16)
    files, real = set(tmp_path.rglob("*.h5")), blocks.h5f.open

    def crowded(path, *more):
        if b"best_parents" in path:
            raise OSError(errno.EMFILE, "Too many open files")
        return real(path, *more)

    monkeypatch.setattr(blocks.h5f, "open", crowded)
    with pytest.raises(bene_ooc.RunError, match="Too many open files"):
        bene_ooc.resume(tmp_path / "run")
    assert set(tmp_path.rglob("*.h5")) == files


@pytest.mark.parametrize("free_tables", [False, True])
@pytest.mark.parametrize("name", ["result.h5", "bounds/cutoff.h5", "bounds/child_01.h5"])
def test_verify_names_a_lost_result_cutoff_or_search(name, free_tables, small, all_bounds, tmp_path, answer):
    root = tmp_path / "run"
    expected = bene_ooc.learn(small, run_dir=root, block_size=16, free_tables=free_tables)
    (root / name).unlink()
    assert bene_ooc.verify(root) == {name: "is missing"}
    assert answer(bene_ooc.resume(root)) == answer(expected) and bene_ooc.verify(root) == {}
