"""A network as an object of another library."""

import math
from typing import Any

from bene_ooc.model.errors import import_extra
from bene_ooc.results.result import Result


def to_networkx(result: Result) -> Any:
    networkx = import_extra("networkx", "networkx", "to_networkx()")
    graph = networkx.DiGraph(score=result.score, optimal=result.optimal)
    graph.add_nodes_from(result.parents)
    for arc in result.arcs:
        graph.add_edge(*arc, reversible=arc in result.reversible, score_loss=result.losses[arc])
    return graph


def to_pgmpy(result: Result) -> Any:
    models = import_extra("pgmpy.models", "pgmpy", "to_pgmpy()")
    model = models.LinearGaussianBayesianNetwork() if result.parameters else models.DiscreteBayesianNetwork()
    model.add_nodes_from(result.parents)
    model.add_edges_from(result.arcs)
    model.add_cpds(*((_linear if result.parameters else _table)(result, name) for name in result.parents))
    return model


def _table(result: Result, name: str) -> Any:
    from pgmpy.factors.discrete import TabularCPD

    table, parents = result.probabilities(name), result.parents[name]
    *cards, arity = table.shape
    states = {v: list(result.levels[v]) for v in (name, *parents)}
    return TabularCPD(name, arity, table.reshape(-1, arity).T, parents or None, cards or None, states)


def _linear(result: Result, name: str) -> Any:
    from pgmpy.factors.continuous import LinearGaussianCPD

    fit = result.parameters[name]
    slopes = fit["slopes"]
    return LinearGaussianCPD(
        name, [fit["intercept"], *slopes.values()], math.sqrt(fit["variance"]), [*slopes]
    )
