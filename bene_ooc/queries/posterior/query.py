"""The query of `posterior`: steps 1 and 2 under a slack, then a forward and a backward sweep of sums."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bene_ooc.model.bits import members
from bene_ooc.model.errors import RefusedError, no_graph
from bene_ooc.model.units import MIB, format_bytes
from bene_ooc.planning.memory import Stages
from bene_ooc.planning.plan import Plan
from bene_ooc.planning.planner import Planner
from bene_ooc.planning.setup import Setup
from bene_ooc.problem import Problem
from bene_ooc.queries.optimum import TILE_STAGES, find_candidates
from bene_ooc.queries.posterior import error, families, packed
from bene_ooc.queries.posterior.graphs import GraphBackward, GraphForward
from bene_ooc.queries.posterior.orderings import OrderBackward, OrderForward, OrderPrior
from bene_ooc.queries.posterior.sweeps import Prior, Sweep
from bene_ooc.queries.protocol import Query
from bene_ooc.runtime.run import Run
from bene_ooc.runtime.runner import Runner
from bene_ooc.store import names
from bene_ooc.tables.candidates import CandidateTable

SWEEPS: dict[str, tuple[type[Sweep], type[Sweep]]] = {
    "order": (OrderForward, OrderBackward),
    "graph": (GraphForward, GraphBackward),
}
_INDEX_BITS, _LEAST_BLOCK_BITS = 10, 19  # more files, or smaller ones, cost more to open than they save
_TOTALS = names.block(names.BACKWARD_SUMS, 0)
_BOOTSTRAP = "use `bootstrap`, which needs only the best network of each resample"


@dataclass
class Summed:
    """The posterior in the engine's terms."""

    query: "ArcPosterior"
    probabilities: np.ndarray  # [parent's bit, child's bit]
    error: float
    log_total: float
    run: dict[str, Any]


@dataclass(frozen=True)
class ArcPosterior(Query):
    """The probability of every arc under a prior over graphs, to within a tolerance."""

    command, other_ways = "posterior", ("raise --tolerance, which keeps fewer parent sets",)

    prior: str
    tolerance: float

    @property
    def stages(self) -> Stages:
        return (*TILE_STAGES, *SWEEPS[self.prior])

    def _prior(self, problem: Problem) -> Prior:
        return SWEEPS[self.prior][0].kind(problem.n)

    def posed(self, problem: Problem) -> Problem:
        """With the slack that the tolerance needs."""
        prior = self._prior(problem)
        if problem.n > prior.most_variables:
            raise self._too_many(problem.n, prior)
        return replace(problem, slack=error.slack_for(problem, prior, self.tolerance), untied=True)

    def make_plan(self, planner: Planner) -> Plan:
        """No layout helps if the sums alone do not fit."""
        prior, sizing = self._prior(planner.sizing.problem), planner.sizing
        if _least_disk(prior) > planner.disk:
            return planner.plain
        # A block of a sweep reads whole files of step 2, so larger ones hold families that do not fit it.
        bits = min(
            max(prior.blocks.bits, prior.blocks.n - _INDEX_BITS, _LEAST_BLOCK_BITS), sizing.most_block_bits
        )
        return super().make_plan(replace(planner, sizing=replace(sizing, most_block_bits=bits)))

    def check(self, setup: Setup) -> None:
        prior = self._prior(setup.plan.problem)
        if (needed := _least_disk(prior)) > setup.disk:
            fewer = math.ceil(math.log2(needed / max(setup.disk, 1)))
            raise RefusedError(
                f"the sums over all sets of {prior.blocks.n} variables need {format_bytes(needed)} of disk, "
                f"whatever the cap on parents, and the run may use {format_bytes(setup.disk)}: "
                f"give it at least {math.ceil(needed / MIB)}MiB with --disk and --run-dir; "
                f"or --drop at least {min(fewer, prior.blocks.n - 1)} of the columns; or {_BOOTSTRAP}"
            )
        super().check(setup)

    def answer(self, runner: Runner) -> Summed:
        store = runner.run.store
        candidates = find_candidates(runner)
        if not (runner.freeing and store.exists(names.RESULT)):
            self._sum(runner, candidates)
        for table in (names.FORWARD_SUMS, names.BACKWARD_SUMS):
            runner.free(names.stored(store.root, table))
        arrays, found = store.read(names.RESULT)
        run = {"families": found["families"], "slack": runner.run.problem.slack}
        return Summed(self, arrays["probabilities"], found["error"], found["log_total"], run)

    def _sum(self, runner: Runner, candidates: CandidateTable) -> None:
        run, (forward, backward) = runner.run, SWEEPS[self.prior]
        prior, kept = self._prior(run.problem), families.extremes_of(run, candidates)
        if not kept.counts.all():
            raise no_graph()
        weights = families.Weights(candidates, families.scale_for(kept))
        runner.do(forward, weights, runner.free)
        runner.do(backward, weights, runner.free)
        if run.store.exists(names.RESULT):
            return
        arrays, summary = run.store.read(_TOTALS)
        masses, precision = arrays["masses"], weights.scale.precision
        if packed.is_zero(summary["total"]):
            raise no_graph()
        found = {
            "error": error.error_limit(run.problem, prior, kept, precision, masses),
            "log_total": math.fsum([packed.log_of(summary["total"], precision), *kept.tops]),
            "families": candidates.total,
        }
        probabilities = np.minimum(masses, 1.0) * ~np.eye(len(masses), dtype=bool)
        for rules in run.problem.rules:
            probabilities[members(rules.required), rules.child] = 1.0
        runner.write_result({"probabilities": probabilities}, found)

    def has_finished(self, run: Run) -> bool:
        return run.store.exists(_TOTALS)

    def _too_many(self, n: int, prior: Prior) -> RefusedError:
        ways = [f"--drop at least {n - prior.most_variables} of the columns", _BOOTSTRAP]
        if n <= OrderPrior.most_variables:
            ways.insert(0, "use --prior order")
        work = f"2^{n} sets" if self.prior == "order" else f"3^{n} terms"
        return RefusedError(
            f"a posterior with --prior {self.prior} on {n} variables sums over {work}, whatever the cap on "
            f"parents, and the limit is {prior.most_variables} variables: " + "; or ".join(ways)
        )


def _least_disk(prior: Prior) -> float:
    return prior.blocks.total * prior.file_bytes * (2 - prior.freed_share)
