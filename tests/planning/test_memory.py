import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import bene_ooc
from bene_ooc.api import solving
from bene_ooc.bounds.orderings import cutoff
from bene_ooc.planning import memory
from bene_ooc.planning.memory import Sizing
from bene_ooc.planning.planner import Planner
from bene_ooc.queries.optimum import Optimum
from bene_ooc.runtime.runner import Runner


def noise(rows, columns):
    return np.random.default_rng(0).integers(2, size=(rows, columns))


@pytest.mark.parametrize("ceiling", ["256MiB", "2GiB", "64GiB"])
@pytest.mark.parametrize("n", [18, 29, 36])
def test_more_cores_change_no_block_and_shorten_no_list(n, ceiling):
    problem, resources = solving.prepare({"data": noise(300, n), "score": "bdeu", "memory": ceiling})
    sizes = []
    for cores in (2, 3, 4, 8, 16, 64, 128, 256):
        sizing = Sizing(problem, Optimum().stages, resources, cores)
        layout = replace(sizing.plain_layout(sizing.block_bits()), group_bits=8, interval_bounds=True)
        budget = sizing.fit(layout)
        assert budget.peak <= resources.memory and budget.workers <= cores
        enough = replace(resources, memory=sizing.memory_for_all_cores(layout))
        assert replace(sizing, resources=enough).fit(layout).workers == cores
        sizes.append((layout.block_bits, budget.limits.groups, budget.limits.priced, budget.workers))
    assert len({size[:3] for size in sizes}) == 1 and sizes == sorted(sizes)


@pytest.fixture
def shares_used(monkeypatch):
    """Call it to get, for each later stage, what it allocates over what it projects."""
    do, used = Runner.do, {}

    def measured(runner, kind, *inputs):
        run = runner.run
        tracemalloc.start()
        try:
            return do(runner, kind, *inputs)
        finally:
            projected = memory.stage_bytes(kind(run.problem, run.layout), 2, run.limits)
            cached = run.workspace.cache._bytes
            share = (tracemalloc.get_traced_memory()[1] - cached) / projected
            used[kind.title] = max(share, used.get(kind.title, 0))
            tracemalloc.stop()

    return lambda: monkeypatch.setattr(Runner, "do", measured) or used


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "options", "short"),
    [
        (100, {}, {}),
        (100, {"ess": 5000}, {}),
        (100, {"ess": 5000}, {"points": 1 << 15, "priced": 1 << 15}),
        (30_000, {"score": "k2", "max_parents": 2}, {}),
    ],
    ids=["few change points", "many", "streamed", "many rows"],
)
def test_no_stage_allocates_more_than_it_projects(rows, options, short, limits, shares_used, monkeypatch):
    """Kernels cannot allocate, so numpy's allocations are all that there are."""
    plan_normally = Planner.make_plan

    def searched(planner):
        layout = replace(planner.plain.layout, group_bits=8, interval_bounds=True)
        return plan_normally(replace(planner, fixed=layout))

    monkeypatch.setattr(Planner, "make_plan", searched)
    monkeypatch.setattr(cutoff, "MIN_VARIABLES", 1)
    limits(**short)
    bene_ooc.learn(noise(40, 10), block_size=512, **options)  # loads the kernels
    used = shares_used()
    bene_ooc.learn(noise(rows, 19), block_size=2**17, workers=2, memory="400MiB", **options)
    assert len(used) >= 5 and 0.2 < max(used.values()) <= 1, used


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "data", "options"),
    [
        ("learn", noise(5000, 50), {"max_parents": 2, "score": "bic"}),
        ("learn", np.random.default_rng(0).normal(size=(50, 19)), {"score": "aic-g"}),
        ("posterior", noise(100, 19), {}),
        ("posterior", noise(100, 15), {"prior": "graph"}),
    ],
    ids=["sparse", "gaussian", "order", "graph"],
)
def test_the_other_routes_keep_to_their_projections(function, data, options, shares_used):
    getattr(bene_ooc, function)(data, **options)  # loads the kernels
    used = shares_used()
    getattr(bene_ooc, function)(data, workers=2, memory="400MiB", **options)
    assert len(used) >= 2 and 0.01 < max(used.values()) <= 1, used
