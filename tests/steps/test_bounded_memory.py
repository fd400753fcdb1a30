"""The paths that only large runs take by themselves, with their limits shrunk."""

import json

import h5py
import numpy as np
import pytest
from naive import tricky_columns

import bene_ooc
from bene_ooc.store.blocks import Reader
from bene_ooc.tables import best_table, candidates


@pytest.mark.parametrize("points", [256, 2000])
def test_change_points_that_do_not_fit_are_streamed(points, limits, monkeypatch, answer):
    columns = tricky_columns(3, n=15, rows=300)
    expected = bene_ooc.learn(columns, ess=5000)
    stream, ranges = best_table.BestTable._projected, []
    monkeypatch.setattr(
        best_table.BestTable, "_projected", lambda *given: ranges.append(given) or stream(*given)
    )
    monkeypatch.setattr(candidates, "SEGMENT", 1000)
    limits(points=points)
    assert answer(bene_ooc.learn(columns, ess=5000, block_size=2**10)) == answer(expected)
    # One child at a time in step 2, unless its own points fit, and all of a block's in step 3.
    assert {len(children) for _, _, children, *_ in ranges} == ({1, 10} if points < 1000 else {10})


@pytest.mark.parametrize("seed", range(8))
def test_streaming_changes_no_table(seed, limits, tmp_path):
    def tables(name):
        options = {"ess": 5000, "block_size": 2 ** (10 + seed % 4), "no_bounds": True}
        bene_ooc.learn(tricky_columns(seed, n=14, rows=300), run_dir=tmp_path / name, **options)
        return [json.loads(h5py.File(path).attrs["header"]) for path in sorted(tmp_path.glob(f"{name}/*/*"))]

    held = tables("held")
    limits(points=(256, 700, 1500)[seed % 3])
    assert held and tables("streamed") == held


@pytest.mark.parametrize("groups", [4, 64])
@pytest.mark.slow
def test_lists_that_overflow_fall_back_to_larger_groups(groups, example, all_bounds, limits, answer):
    expected, fine = (bene_ooc.learn(example, "bic", block_size=32, no_bounds=off) for off in (True, False))
    limits(groups=groups)
    coarse = bene_ooc.learn(example, "bic", block_size=32)
    assert answer(coarse) == answer(expected)
    assert coarse.run["skipped"]["local_scores"] < fine.run["skipped"]["local_scores"]


@pytest.mark.parametrize("score", ["bic", "qnml"])  # qnml stores only the list of step 3
@pytest.mark.slow
def test_a_resumed_run_makes_room_for_its_lists(score, all_bounds, monkeypatch, tmp_path):
    data = np.random.default_rng(0).integers(2, size=(30, 24))
    expected = bene_ooc.learn(data, score, max_parents=1, run_dir=tmp_path / "run")
    (tmp_path / "run" / "result.h5").unlink()
    with monkeypatch.context() as scaled:  # as if the lists were huge
        scaled.setattr(Reader, "length", lambda reader, dataset: 1 << 30)
        with pytest.raises(bene_ooc.BeneError, match="use --memory"):
            bene_ooc.resume(tmp_path / "run", memory="256MiB")
    assert bene_ooc.resume(tmp_path / "run", memory="256MiB").parents == expected.parents
