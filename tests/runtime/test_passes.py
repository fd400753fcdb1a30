"""Steps 1 and 2 in passes, and the disk ceiling."""

import errno
import json
import os
from itertools import count

import numpy as np
import pytest
from naive import SCORES, columns_for, random_constraints, tricky_columns

import bene_ooc
from bene_ooc.bounds.orderings import cutoff
from bene_ooc.bounds.parent_sets import group_search
from bene_ooc.bounds.parent_sets.permitted import PermittedSets
from bene_ooc.planning import refusals, tiles
from bene_ooc.runtime import ledger
from bene_ooc.runtime.costs import PassOutlook
from bene_ooc.steps import local_scores
from bene_ooc.store import durable


def chain(n, rows=60, seed=0):
    """Skewed bits, each like the one before: step 1 prunes little, and step 3 much."""
    random, columns = np.random.default_rng(seed), [np.arange(rows) % 2]
    for _ in range(n - 1):
        columns.append(columns[-1] ^ (random.random(rows) < 0.2))
    return np.column_stack(columns)


@pytest.fixture
def peak(monkeypatch, tmp_path):
    """The most disk that the run directory has taken after any write, drafts and padding included."""
    write, sizes = durable.Draft.write, [0]

    def measuring(draft, data):
        written, total = write(draft, data), 0
        for path in (tmp_path / "run").rglob("*"):
            try:
                total += max(path.stat().st_size, 512 * getattr(path.stat(), "st_blocks", 0))
            except FileNotFoundError:
                continue
        sizes.append(total)
        return written

    monkeypatch.setattr(durable.Draft, "write", measuring)
    return lambda: max(sizes)


@pytest.mark.parametrize("seed", range(24))
def test_passes_give_the_same_answer(seed, all_bounds, in_passes, tmp_path, answer):
    columns, score = columns_for("bdeu", seed, 10, 60), SCORES[seed % 8]
    options = {"block_size": 16, **(random_constraints(seed, list(columns)) if seed % 3 == 0 else {})}
    options["no_bounds"] = seed % 4 == 1
    expected = bene_ooc.learn(columns, score, out=tmp_path / "one.jkl", run_dir=tmp_path / "one", **options)
    in_passes(2 + seed % 2)
    found = bene_ooc.learn(columns, score, out=tmp_path / "two.jkl", run_dir=tmp_path / "two", **options)
    assert answer(found) == answer(expected) and found.run["passes"] == 2 + seed % 2
    assert sorted((tmp_path / "one.jkl").open()) == sorted((tmp_path / "two.jkl").open())
    assert bene_ooc.order(tmp_path / "two", expected.ordering).parents == expected.parents
    assert bene_ooc.verify(tmp_path / "two") == {} and not os.listdir(tmp_path / "two/local_scores")
    formats = [
        json.loads((tmp_path / name / "manifest.json").read_text())["format"] for name in ("one", "two")
    ]
    assert formats == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("score", ["bdeu", "k2", "qnml"])
def test_the_ceiling_holds_at_every_moment(score, peak, tmp_path, monkeypatch, answer):
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    data, ceiling = chain(19), 4 << 20
    assert bene_ooc.plan(data, score, disk=ceiling)["passes"] > 1
    found = bene_ooc.learn(data, score, disk=ceiling, run_dir=tmp_path / "run")
    assert found.run["passes"] > 1 and ceiling / 8 < peak() <= ceiling
    roomy = bene_ooc.learn(data, score)
    assert answer(found) == answer(roomy) and roomy.run["passes"] == 1


def test_step_3_stops_at_the_ceiling_and_says_what_it_needs(peak, tmp_path, monkeypatch, answer):
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    data, root = np.tile(chain(2), 9), tmp_path / "run"  # twins can stand anywhere in the ordering
    with pytest.raises(bene_ooc.RefusedError, match=r"need about .* raise it to --disk \d+MiB"):
        bene_ooc.learn(data, "bic", max_parents=1, disk="1MiB", run_dir=root)
    assert peak() <= 1 << 20 and bene_ooc.status(root)["steps"]["best_parents"]["done"]
    assert answer(bene_ooc.resume(root, disk="20MiB")) == answer(bene_ooc.learn(data, "bic", max_parents=1))


def test_a_task_that_outgrows_its_allowance_gets_a_larger_one(small, monkeypatch, answer):
    expected, promise = bene_ooc.learn(small), ledger.Ledger.promise
    monkeypatch.setattr(ledger.Ledger, "promise", lambda self, least, takers: promise(self, least, 1e30))
    assert answer(bene_ooc.learn(small, block_size=32)) == answer(expected)


@pytest.fixture
def probed(monkeypatch):
    """Sample the search of step 1, and bound step 3, also on a small problem."""
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    monkeypatch.setattr(tiles, "_SMALL_WORK", 0)
    monkeypatch.setattr(tiles, "_MOST_PROBING", 1e9)


@pytest.mark.parametrize(("search_seconds", "in_passes"), [(0, False), (1000, True)])
def test_a_slow_search_that_fits_gives_way_to_passes(search_seconds, in_passes, probed, monkeypatch):
    monkeypatch.setattr(tiles.Survival, "of", lambda *_: PassOutlook(np.eye(12)[0], search_seconds))
    assert (bene_ooc.plan(chain(19), disk="3MiB")["passes"] > 1) == in_passes


def test_a_search_that_keeps_more_than_planned_starts_over_in_passes(probed, tmp_path, monkeypatch, answer):
    data, expected = chain(19), bene_ooc.learn(chain(19))
    monkeypatch.setattr(tiles.Survival, "of", lambda survival, *_: PassOutlook(np.eye(12)[0]))
    monkeypatch.setattr(
        group_search, "search_of", lambda problem, child, _: PermittedSets(problem.rules[child])
    )
    assert bene_ooc.plan(data, disk="3MiB")["passes"] == 1
    found = bene_ooc.learn(data, disk="3MiB", run_dir=tmp_path / "run")
    assert found.run["passes"] > 1 and answer(found) == answer(expected)


@pytest.mark.slow
@pytest.mark.parametrize("call", ["fsync", "replace", "unlink"])
def test_a_failure_at_any_moment_counts_no_finished_slab_again(
    call, in_passes, tmp_path, monkeypatch, answer
):
    columns, real, counted = tricky_columns(4, n=5, rows=40), getattr(os, call), []
    expected, compute = answer(bene_ooc.learn(columns)), local_scores.compute_block
    in_passes(2)
    monkeypatch.setattr(
        local_scores, "compute_block", lambda *given: counted.append(given[1:]) or compute(*given)
    )
    for moment in count():
        root, calls = tmp_path / f"run{moment}", count()

        def failing(*arguments, moment=moment, calls=calls):
            if next(calls) >= moment:
                raise OSError(errno.EIO, "Input/output error")
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            try:
                bene_ooc.learn(columns, run_dir=root, block_size=4)
                break
            except bene_ooc.RunError:
                counted.clear()
        kept = {path.name for path in root.glob("*/*.h5") if path.parent.name != "sink_scores"}
        assert answer(bene_ooc.learn(columns, run_dir=root, block_size=4)) == expected
        assert not {f"{index:08x}-{this.number}.h5" for this, index in counted} & kept
        assert bene_ooc.verify(root) == {} and not os.listdir(root / "local_scores")
    assert moment > 8


def test_a_week_of_passes_needs_a_run_dir(tmp_path, monkeypatch):
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    monkeypatch.setattr(refusals, "LONGEST_UNNAMED", 0.1)
    with pytest.raises(bene_ooc.RefusedError, match=r"passes and about .*--run-dir.*--max-parents"):
        bene_ooc.learn(chain(19), disk="3MiB")
    assert bene_ooc.plan(chain(19), disk="3MiB", run_dir=tmp_path / "run")["fits"]


@pytest.mark.slow
def test_the_search_goes_on_within_a_child(example, all_bounds, tmp_path, monkeypatch, answer):
    root, save, started = tmp_path / "run", group_search._save_checkpoint, []
    monkeypatch.setattr(group_search, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr("bene_ooc.scores.discrete.search._ROWS_AT_A_TIME", 5000)

    def save_and_stop(run, child, firsts, summary):
        save(run, child, firsts, summary)
        if len(firsts) > 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(group_search, "_save_checkpoint", save_and_stop)
        bene_ooc.learn(example, run_dir=root, block_size=16, workers=1)
    search_on = group_search._search_on
    monkeypatch.setattr(
        group_search, "_search_on", lambda *given: started.append(given[3]) or search_on(*given)
    )
    assert answer(bene_ooc.resume(root)) == answer(bene_ooc.learn(example, no_bounds=True))
    assert any(place.found > 3 and place.decided > 0 for place in started)
    assert not list(root.glob("bounds/partial*"))
