"""Networks that are given, not learned."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bene_ooc.api.keywords import Bins, Names, PathLike, arc_penalty_of, public, public_like
from bene_ooc.api.learning import learn
from bene_ooc.api.network import Network
from bene_ooc.model.constraints import Constraints
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.given import GivenScores
from bene_ooc.model.graphs import topological_order
from bene_ooc.readers.lists import arc_list, name_list
from bene_ooc.readers.load import load as load_data
from bene_ooc.readers.networks import read_parents
from bene_ooc.readers.parsing import data_options
from bene_ooc.results.result import Evaluated
from bene_ooc.results.saved import read_result
from bene_ooc.scores.registry import parse_score


@public_like(learn)
def score(
    data: Any,
    network: Network | Mapping[str, Sequence[str]] | Iterable[tuple[str, str]] | PathLike,
    score: str = "bdeu",
    ess: float | None = None,
    *,
    alpha_mu: float | None = None,
    alpha_w: float | None = None,
    arc_penalty: float = 0.0,
    columns: Names | None = None,
    drop: Names | None = None,
    no_header: bool = False,
    sheet: str | int | None = None,
    missing: str = "error",
    na: str | Sequence[str] | None = None,
    discretize: int | None = None,
    binning: str = "width",
    bins: Bins | None = None,
    merge_case: bool = False,
    accept_many_levels: bool = False,
    weights: str | None = None,
    intervention: str | None = None,
) -> Network:
    """Score a given structure.

    Args:
        network: A Network, a {child: parents} dict, a list of arcs, a networkx graph, or a file.
    """
    options = dict(locals())
    criterion = parse_score(score, options)
    if isinstance(network, str | os.PathLike):
        network = read_parents(Path(network).expanduser())
    given = _families(network)
    source = load_data(data, data_options(options, continuous=criterion.continuous))
    parents: dict[str, set[str]] = {name: set() for name in source.names}
    for child, own in given:
        family = name_list([child, *own], "the network")
        for name in family:
            if name not in parents:
                raise InputError(
                    f"the network names {name!r}, which is not in the data: {suggest(name, parents)}"
                )
        parents[family[0]].update(family[1:])
    column = source.names.index
    ordering = topological_order({name: sorted(own, key=column) for name, own in parents.items()})
    families = [sorted(map(column, own)) for own in parents.values()]
    used = None if isinstance(source, GivenScores) else criterion
    result = Evaluated(
        source,
        used,
        Constraints.build(source.names),
        families,
        [column(name) for name in ordering],
        arc_penalty_of(options),
    )
    if unlisted := [name for name, local in result.local_scores.items() if local == -math.inf]:
        raise InputError(
            f"the file of scores lacks the parent set of {unlisted[0]!r}: score the network on the data"
        )
    return Network(result)


def _families(network: Any) -> list[tuple[str, Sequence[str]]]:
    if isinstance(network, Network | Mapping):
        return list((network.parents if isinstance(network, Network) else network).items())
    arcs = getattr(network, "edges", network)
    if not isinstance(arcs, Iterable):
        raise InputError(f"cannot read a network from {network!r}: give a Network, a dict, arcs or a path")
    return [(child, [parent]) for parent, child in arc_list(arcs, "network")]


@public
def load(path: PathLike) -> Network:
    """A network that was saved as JSON.

    Args:
        path: The file.
    """
    return Network(read_result(Path(path).expanduser()))
