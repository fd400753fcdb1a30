"""The best network of each resample of the rows (Friedman, Goldszmidt and Wyner 1999)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bene_ooc.model.bits import mask_of
from bene_ooc.model.dataset import MAX_VARIABLES, Dataset, Source
from bene_ooc.model.errors import InputError, RefusedError
from bene_ooc.model.measurements import Measurements
from bene_ooc.model.units import format_seconds
from bene_ooc.planning.memory import BASE, Budget, Sizing, Stages
from bene_ooc.planning.plan import LONGEST_UNNAMED, START_UP, Plan
from bene_ooc.planning.planner import Planner
from bene_ooc.planning.setup import Setup
from bene_ooc.problem import order_variables
from bene_ooc.queries.inner import InnerRuns, Relay, solve_in_folder
from bene_ooc.queries.optimum import Optimum
from bene_ooc.queries.protocol import Query
from bene_ooc.runtime.costs import Cost
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources
from bene_ooc.runtime.run import Limits, Run, Task
from bene_ooc.runtime.runner import Runner
from bene_ooc.runtime.stage import Begin, Inventory, Wave, Waves
from bene_ooc.store import directory, manifest, names
from bene_ooc.store.blocks import METADATA_BYTES, Written

_SETTING_UP = 0.03  # seconds of one resample
_ROOMY = 1.5  # a resample may need more disk than the whole data


@dataclass
class Resampled:
    """The networks of all resamples."""

    query: "Resampling"
    parents: list[list[int]]  # [resample][column]: a mask of columns
    run: dict[str, Any]

    def sources(self, whole: Source) -> Iterator[Source]:
        """Of each network. Outside an experiment the whole data stands in, which saves drawing them again."""
        assert isinstance(whole, Dataset | Measurements)
        for number in range(self.query.samples):
            yield resample(whole, self.query.seed, number) if whole.targets else whole


class Resamples(InnerRuns):
    """A task and a file for each resample."""

    title = "resamples"

    def waves(self, run: Run, query: "Resampling", each: Resources) -> Waves:  # type: ignore[override]
        files = [names.block(self.key, number) for number in range(query.samples)]
        size = 4 * METADATA_BYTES + 45 * len(self.problem.source.names)
        yield Begin(len(files))
        summary = yield Wave(
            Task(file, solve_resample, (query.seed, number, each), size=size)
            for number, file in enumerate(files)
        )
        return [summary(file) for file in files]

    def inventory(self, run: Run) -> Inventory:
        samples = manifest.query_of(directory.read_manifest(run.store.root))["samples"]
        return Inventory([names.block(self.key, number) for number in range(samples)])


@dataclass(frozen=True)
class Resampling(Query):
    """Resamples run side by side, a thread each, as far as the ceilings can be split among them."""

    command, most_variables, in_no_file = "bootstrap", MAX_VARIABLES, ("threshold",)

    samples: int
    seed: int
    threshold: float | None

    @property
    def stages(self) -> Stages:
        return (Resamples,)

    def make_plan(self, planner: Planner) -> Plan:
        sizing = planner.sizing
        for workers in range(min(sizing.resources.workers or sizing.cores, self.samples), 0, -1):
            inner = _inner_planner(sizing, planner.disk, workers)
            if workers > 1 and inner.plain.budget.peak > inner.sizing.resources.memory:
                continue
            one = inner.make_plan()
            if not one.layout.passes and _ROOMY * one.disk_bytes(True, one.certain) <= inner.disk:
                break
        seconds = (one.expected.seconds - START_UP + _SETTING_UP) * self.samples / min(workers, sizing.cores)
        outlook = replace(one.outlook, inner=Cost(seconds, one.disk_bytes(True) * workers))
        budget = Budget(workers, Limits(), {names.NETWORKS: BASE + workers * (one.budget.peak - BASE)})
        return _Repeated(sizing, planner.fixed or one.layout, budget, outlook, one)

    def check(self, setup: Setup) -> None:
        plan = setup.plan
        assert isinstance(plan, _Repeated)
        one = replace(plan.one, sizing=replace(plan.one.sizing, resources=plan.sizing.resources))
        super().check(replace(setup, plan=one, disk=setup.disk / plan.budget.workers, freeing=True))
        if plan.expected.seconds > LONGEST_UNNAMED and not plan.sizing.resources.run_dir:
            raise RefusedError(
                f"{self.samples:,} resamples take about {format_seconds(plan.expected.seconds)}: give the "
                "run a --run-dir to start it all the same; or lower --samples; or use --max-parents"
            )

    def answer(self, runner: Runner) -> Resampled:
        each = _share_of(runner.resources, runner.ledger.room * 0.9, runner.workers)
        found = runner.do(Resamples, self, each)
        runner.ledger.note_peak(runner.workers * max(own["disk_bytes"] for own in found))
        if not runner.run.store.exists(names.RESULT):
            directory.remove_inner_runs(runner.run.store.root)
            runner.write_result({}, {"samples": self.samples})
        return Resampled(self, [own["parents"] for own in found], {})


@dataclass(frozen=True)
class _Repeated(Plan):
    """The plan of all resamples."""

    one: Plan


def _share_of(resources: Resources, disk: float, workers: int) -> Resources:
    """Resamples in one process share its fixed memory. A lone one gets all threads."""
    memory, threads = BASE + (resources.memory - BASE) // workers, 1 if workers > 1 else resources.workers
    return Resources(memory, resources.block_bits, threads, resources.bounds, disk=int(disk / workers))


def _inner_planner(sizing: Sizing, disk: float, workers: int) -> Planner:
    each = _share_of(sizing.resources, disk, workers)
    return Planner(
        Sizing(sizing.problem, Optimum().stages, each, each.workers or sizing.cores), disk / workers
    )


def resample(data: Dataset | Measurements, seed: int, number: int) -> Dataset | Measurements:
    """As many rows as the data has, drawn with replacement. The levels stay those of the whole data."""
    weights = data.weights if isinstance(data, Dataset) else data.kept and data.kept.weights
    assert weights is not None
    return data.reweighted(np.random.default_rng((seed, number)).multinomial(data.rows, weights / data.rows))


def solve_resample(run: Run, seed: int, number: int, resources: Resources) -> Written:
    whole = run.problem
    assert isinstance(whole.source, Dataset | Measurements)
    data = resample(whole.source, seed, number)
    problem = replace(whole, source=data, variables=order_variables(data, whole.score, whole.constraints))
    try:
        problem, found = solve_in_folder(
            run, number, (Optimum(), problem, resources), Relay(run, Progress(), "")
        )
    except InputError as error:
        raise InputError(
            f"in resample {number + 1}, which repeats some rows and lacks others, {error}"
        ) from None
    parents = [0] * len(data.names)
    for column, mask in zip(problem.variables, found.parents, strict=True):
        parents[column] = mask_of(problem.to_columns(mask))
    summary = {"parents": parents, "disk_bytes": found.run["disk_bytes"]}
    return run.store.write(names.block(names.NETWORKS, number), {}, summary)
