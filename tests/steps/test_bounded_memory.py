"""The paths that only large runs take by themselves, with their limits shrunk."""

from dataclasses import replace

import pytest
from naive import tricky_columns

import bene_ooc
from bene_ooc.planning import memory
from bene_ooc.runtime.job import Layout
from bene_ooc.steps import best_parents


@pytest.mark.parametrize("capacity", [4096, 40_000])
def test_change_points_that_do_not_fit_are_streamed(capacity, example, monkeypatch, answer):
    columns = tricky_columns(3, n=17, rows=300)
    expected = bene_ooc.learn(columns, ess=5000)
    assert expected.run["change_points"] > 4096
    fit = memory.fit
    monkeypatch.setattr(memory, "fit", lambda *given: replace(fit(*given), capacity=capacity))
    monkeypatch.setattr(best_parents, "SEGMENT", 1000)
    assert answer(bene_ooc.learn(columns, ess=5000, block_size=2**12)) == answer(expected)


@pytest.mark.parametrize("limit", [4, 64])
def test_lists_that_overflow_fall_back_to_larger_groups(limit, example, all_bounds, monkeypatch, answer):
    expected = bene_ooc.learn(example, "bic", no_bounds=True)
    monkeypatch.setattr(Layout, "least_capacity", limit)
    monkeypatch.setattr(
        memory, "_widen", lambda problem, layout, budget, ceiling: replace(budget, capacity=4096)
    )
    assert answer(bene_ooc.learn(example, "bic", block_size=32)) == answer(expected)


@pytest.mark.parametrize("score", ["bic", "qnml"])  # qnml stores only the list of step 3
def test_a_resumed_run_makes_room_for_its_lists(score, example, all_bounds, monkeypatch, tmp_path):
    expected = bene_ooc.learn(example, score, block_size=32, run_dir=tmp_path / "run")
    (tmp_path / "run" / "result.h5").unlink()
    with monkeypatch.context() as scaled:  # as if the entries were huge
        scaled.setattr(Layout, "capacity_for", lambda layout, listed: listed)
        scaled.setattr(memory, "_POINT", 1 << 28)
        with pytest.raises(bene_ooc.BeneError, match="use --memory"):
            bene_ooc.resume(tmp_path / "run", memory="256MiB")
    assert bene_ooc.resume(tmp_path / "run", memory="256MiB").parents == expected.parents


def test_spare_memory_lengthens_the_lists_of_large_problems_only():
    layout = Layout(20, 8, True, 8, True)
    assert layout.list_limit(35, 1 << 20) > layout.list_limit(35, 0) == layout.list_limit(23, 1 << 20)
    assert layout.list_limit(35, layout.capacity_for(300_001)) >= 300_001
