"""The query of `top`: the run of `learn`, and then runs under ever more slack until k classes are found."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bene_ooc.bounds.orderings.cutoff import FindCutoff
from bene_ooc.model.proof import Proof
from bene_ooc.planning.memory import Stages
from bene_ooc.planning.plan import Plan
from bene_ooc.planning.planner import Planner
from bene_ooc.queries.inner import InnerRuns, solve_inside
from bene_ooc.queries.optimum import Found, Optimum, find_candidates, find_optimum
from bene_ooc.queries.protocol import Query
from bene_ooc.queries.top.classes import marker
from bene_ooc.queries.top.near import Member, NearBest
from bene_ooc.runtime.costs import Cost
from bene_ooc.runtime.runner import Runner
from bene_ooc.store import names
from bene_ooc.store.layout import MOST_FOR_SINKS

_BEST = names.block(names.NETWORKS, 0)
_COST_OF_SLACK = 3  # times a run without any: a guess


@dataclass
class Ranked:
    """The best classes in the engine's terms, a graph for each."""

    networks: list[Found]
    run: dict[str, Any]


@dataclass(frozen=True)
class BestClasses(Query):
    """The k best equivalence classes, or graphs under a score that tells equivalent ones apart."""

    command, most_variables = "top", MOST_FOR_SINKS

    k: int

    @property
    def stages(self) -> Stages:
        return (*Optimum().stages, InnerRuns)

    def make_plan(self, planner: Planner) -> Plan:
        plan = planner.make_plan()
        inner = Cost(_COST_OF_SLACK * plan.expected.seconds, plan.disk_bytes(True))
        return replace(plan, outlook=replace(plan.outlook, inner=inner))

    def answer(self, runner: Runner) -> Ranked:
        store, candidates = runner.run.store, find_candidates(runner)
        if runner.freeing and store.exists(_BEST):
            runner.do(FindCutoff, candidates)
        else:
            best = find_optimum(runner, candidates)
            if not store.exists(_BEST):
                runner.write(_BEST, {}, best | {"slack": math.ceil(math.log(self.k)) + 1.0})
        runner.free(names.stored(store.root, names.SINK_SCORES))
        if not store.exists(names.RESULT):
            members = self._members(runner)
            listed = {
                "orderings": [each.ordering for each in members],
                "parents": [each.parents for each in members],
            }
            arrays = {key: np.array(value) for key, value in listed.items()}
            runner.write_result(candidates.to_arrays() | arrays, store.summary(_BEST))
        arrays, summary = store.read(names.RESULT)
        graphs = zip(arrays["orderings"].tolist(), arrays["parents"].tolist(), strict=True)
        networks = [Found(*graph, {}, None if rank else Proof()) for rank, graph in enumerate(graphs)]
        return Ranked(networks, Found.of(summary).run | {"slack": summary["slack"]})

    def _members(self, runner: Runner) -> list[Member]:
        """The network of `learn` stands for its class, and comes first among any ties."""
        problem, best = runner.run.problem, runner.run.store.summary(_BEST)
        mark = sum(map(marker(problem), range(problem.n), best["parents"]))
        members = [Member(mark, best["ordering"], best["parents"])]
        while len(members) < self.k:
            loose = replace(problem, slack=best["slack"])
            listed = solve_inside(runner, NearBest(self.k), loose, f"within {loose.slack:g}")[1]
            members[1:] = [each for each in listed.members if each.mark != mark][: self.k - 1]
            if listed.exhausted or len(members) == self.k:
                break
            best["slack"] = float(math.ceil(loose.slack * np.clip((self.k / len(members)) ** 0.4, 1.5, 4)))
            runner.write(_BEST, {}, best)
        return members
