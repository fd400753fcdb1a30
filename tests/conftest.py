import csv
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

sys.path.insert(0, str(Path(__file__).parent))

from naive import tricky_columns

from bene_ooc import cli
from bene_ooc.bounds.orderings import cutoff
from bene_ooc.planning import passes, planner
from bene_ooc.planning.memory import Sizing
from bene_ooc.planning.planner import Planner
from bene_ooc.queries import wide
from bene_ooc.steps import best_parents
from bene_ooc.tables import slabs

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(items):
    """The quick subset takes the first few seeds of each property test."""
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("seed", 0) >= 4:
            item.add_marker(pytest.mark.slow)


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of packing, and parallel workers must agree on the names of all tests."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def private_runs_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BENE_OOC_RUNS", str(tmp_path / "default-runs"))


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside the project")
    return folder


@pytest.fixture
def example():
    return ROOT / "configs" / "commute.csv"


@pytest.fixture
def all_bounds(monkeypatch):
    """Use every bound at its finest, also on problems so small that the planner would not bother."""
    plan_normally = Planner.make_plan

    def make_plan(self):
        plan, problem = plan_normally(self), self.sizing.problem
        if self.fixed or not plan.layout.bounds or not problem.counted:
            return plan
        tile_bits = min(plan.layout.tile_bits, max(plan.layout.block_bits - 2, 0))
        finest = replace(
            plan.layout,
            tile_bits=tile_bits,
            group_bits=tile_bits,
            interval_bounds=problem.function.has_interval_bound,
            passes=tuple(each._replace(group_bits=tile_bits) for each in plan.layout.passes),
            sparse=False,
        )
        return plan_normally(replace(self, fixed=finest, thorough=False))

    monkeypatch.setattr(Planner, "make_plan", make_plan)
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    monkeypatch.setattr(best_parents, "CACHED_BYTES", 48)


@pytest.fixture
def route(monkeypatch):
    """Call it to send later runs by "tiles", by a "sparse" step 1, or on from that through the "program"."""

    def take(name):
        monkeypatch.setattr(planner, "MOST_FOR_SINKS", 0 if name == "program" else 40)
        monkeypatch.setattr(wide, "_is_weak", lambda *_: False)
        monkeypatch.setattr(Planner, "make_plan", Planner.by_tiles if name == "tiles" else sparsely)

    def sparsely(self):
        return self.by_sets(0.01, 1e-9)

    return take


@pytest.fixture
def in_passes(monkeypatch):
    """Call it to give later runs so many passes, with the smallest slabs, however large the disk."""

    def take(count):
        plan_normally = Planner.make_plan

        def make_plan(self):
            plan = plan_normally(self)
            if self.fixed:
                return plan
            cut = passes.split(plan.problem, plan.layout, count, room=0)
            own = tuple(each._replace(group_bits=plan.layout.group_bits) for each in cut)
            return plan_normally(replace(self, fixed=replace(plan.layout, passes=own)))

        monkeypatch.setattr(Planner, "make_plan", make_plan)
        monkeypatch.setattr(slabs, "LARGEST_USEFUL", 0)

    return take


@pytest.fixture
def limits(monkeypatch):
    """Call it to shorten the named lists of later runs, whatever the memory."""
    fit = Sizing.fit

    def shorten(**lengths):
        def fit_less(sizing, layout):
            budget = fit(sizing, layout)
            return replace(budget, limits=budget.limits._replace(**lengths))

        monkeypatch.setattr(Sizing, "fit", fit_less)

    return shorten


@pytest.fixture
def command(capsys):
    """Runs the command line in this process."""

    def call(*words):
        code = cli.main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call


@pytest.fixture
def write_csv(tmp_path):
    def write(columns, name="data.csv"):
        with open(tmp_path / name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        return tmp_path / name

    return write


@pytest.fixture
def small():
    return tricky_columns(2, n=7, rows=80)


@pytest.fixture
def answer():
    """All of a result that must not depend on how it was computed."""
    return lambda network: {key: value for key, value in network.to_dict().items() if key != "run"}
