import json

import h5py
import numpy as np
import pytest
from naive import Oracle, random_constraints, tricky_columns

import bene_ooc
from bene_ooc.bounds.orderings import cutoff, local_search
from bene_ooc.bounds.orderings.patterns import Patterns
from bene_ooc.model.bits import members
from bene_ooc.runtime.run import Run


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_covers_the_rest_of_an_optimal_ordering(seed, all_bounds, tmp_path, monkeypatch):
    monkeypatch.setattr(cutoff, "_MOST_GROUP", 1 + seed % 4)
    columns = tricky_columns(seed, n=8, rows=100)
    network = bene_ooc.learn(columns, run_dir=tmp_path / "run", block_size=16)
    optimum, run = Oracle(columns).optimum(), Run.open(tmp_path / "run")
    summary = run.store.summary("bounds/cutoff.h5")
    assert summary["lower"] - 1e-6 <= optimum <= summary["upper"] + summary["margin"]
    assert network.score == pytest.approx(optimum)
    with h5py.File(tmp_path / "run/bounds/cutoff.h5") as file:
        patterns = Patterns(*(file[key][:] for key in Patterns._fields))
    names, placed = [run.problem.source.names[column] for column in run.problem.variables], 0
    for name in (name for name in network.ordering if name in names):
        placed |= 1 << names.index(name)
        rest = network.score - sum(network.local_scores[names[bit]] for bit in members(placed))
        charged = patterns.prices[patterns.clusters & placed == 0].sum()
        assert patterns.tables[patterns.places(np.array([placed]))].sum() - charged + 1e-6 >= rest


def wide_columns(seed, n=14):
    """No constants, and dependences that tie all variables together."""
    random = np.random.default_rng(seed)
    columns = [random.integers(2, size=150)]
    for _ in range(n - 1):
        parents = sum(columns[i] for i in random.permutation(len(columns))[:3])
        columns.append(np.where(random.random(150) < 0.25, random.integers(2, size=150), parents % 3 > 0) * 1)
    return {f"v{i}": column.tolist() for i, column in enumerate(columns)}


@pytest.mark.parametrize("seed", range(12))
def test_a_lower_bound_that_is_not_optimal(seed, all_bounds, tmp_path, monkeypatch, answer):
    columns, search = wide_columns(seed, 11), local_search._search_orderings

    def stuck(points, ordering, kept, kicks, effort):
        """As a search that stops at the first ordering that it cannot improve, and always at the same one."""
        ordering.variables[:] = np.random.default_rng(seed).permutation(len(kept))
        return search(points, ordering, kept, kicks[:0], 0) - 0.01 * (seed % 2)

    monkeypatch.setattr(local_search, "_search_orderings", stuck)
    found = bene_ooc.learn(columns, run_dir=tmp_path / "run", block_size=16)
    assert answer(found) == answer(bene_ooc.learn(columns, no_bounds=True))
    if seed % 2:
        assert Run.open(tmp_path / "run").store.summary("bounds/cutoff.h5")["lower"] < found.score - 1e-3


@pytest.mark.slow
def test_several_large_groups(tmp_path, answer):
    """Each group's table is larger than the windows in which it is solved."""
    columns = wide_columns(0, 25)
    found = bene_ooc.learn(columns, "bic", max_parents=3, run_dir=tmp_path / "run")
    with h5py.File(tmp_path / "run/bounds/cutoff.h5") as file:
        assert sorted(np.bitwise_count(file["groups"][:]))[-2:] == [10, 15]
    assert found.run["skipped"]["sink_scores"] > 0.5
    assert answer(found) == answer(bene_ooc.learn(columns, "bic", max_parents=3, no_bounds=True))


@pytest.mark.parametrize("seed", range(20))
def test_bounds_hold_when_the_change_points_do_not_fit(seed, all_bounds, limits, tmp_path, answer):
    columns = wide_columns(seed, 10) if seed % 2 else tricky_columns(seed, n=11, rows=100)
    options = {
        "ess": (1, 40)[seed % 4 // 2],
        **(random_constraints(seed, list(columns)) if seed % 5 == 0 else {}),
    }
    expected = bene_ooc.learn(columns, no_bounds=True, **options)
    limits(priced=expected.run["change_points"] // (2 + seed % 3 * 10))
    found = bene_ooc.learn(columns, run_dir=tmp_path / "run", block_size=16, **options)
    summary = Run.open(tmp_path / "run").store.summary("bounds/cutoff.h5")
    assert answer(found) == answer(expected)
    assert summary["lower"] is None or summary["lower"] - 1e-6 <= found.score <= summary["upper"] + 1e-6


@pytest.mark.parametrize("points", [100, 1 << 17], ids=["step 3 streams too", "the useful ones fit"])
@pytest.mark.slow
def test_bounds_still_prune_when_the_change_points_do_not_fit(points, limits, monkeypatch, answer):
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    columns = wide_columns(0, 18)
    expected = bene_ooc.learn(columns, ess=20)
    limits(priced=expected.run["change_points"] // 3, points=points)
    found = bene_ooc.learn(columns, ess=20)
    assert answer(found) == answer(expected) and found.run["skipped"]["sink_scores"] > 0.3


def test_bounds_that_lose_the_optimum_take_the_blame(small, all_bounds, monkeypatch):
    search = local_search._search_orderings
    monkeypatch.setattr(local_search, "_search_orderings", lambda *given: search(*given) + 0.01)
    with pytest.raises(bene_ooc.RunError, match=r"fault in bene-ooc.*--no-bounds"):
        bene_ooc.learn(small, block_size=8)


def test_very_many_change_points_are_priced_only_to_save_disk(all_bounds, monkeypatch, tmp_path, answer):
    columns = wide_columns(0, 12)
    expected = bene_ooc.learn(columns, ess=50)
    monkeypatch.setattr(cutoff, "_MOST_STREAMED", 100)
    found = bene_ooc.learn(columns, ess=50, run_dir=tmp_path / "run")
    assert answer(found) == answer(expected) == answer(bene_ooc.resume(tmp_path / "run"))
    assert not (tmp_path / "run/bounds/cutoff.h5").exists() and bene_ooc.verify(tmp_path / "run") == {}
    monkeypatch.setattr(cutoff, "file_bytes", lambda *_: 1 << 60)
    assert answer(bene_ooc.learn(columns, ess=50, run_dir=tmp_path / "tight")) == answer(expected)
    assert (tmp_path / "tight/bounds/cutoff.h5").exists()


@pytest.mark.slow
def test_a_tight_disk_gets_a_better_search(shared, tmp_path):
    found = bene_ooc.learn(shared / "autos_bin.csv", disk="160MiB", run_dir=tmp_path)
    with h5py.File(tmp_path / "bounds/cutoff.h5") as file:
        assert json.loads(file.attrs["header"])["summary"]["lower"] > found.score - 3
