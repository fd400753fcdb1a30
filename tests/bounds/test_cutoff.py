import h5py
import numpy as np
import pytest
from naive import Oracle, tricky_columns

import bene_ooc
from bene_ooc.bounds.orderings import cutoff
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
