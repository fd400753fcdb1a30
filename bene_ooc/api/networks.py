"""Networks that are given, not learned."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bene_ooc.api.keywords import Bins, Names, PathLike, arc_penalty_of, public, public_like
from bene_ooc.api.learning import learn
from bene_ooc.api.network import GivenNetwork, Network, structure
from bene_ooc.model.constraints import Constraints
from bene_ooc.model.errors import BeneWarning, InputError, listing, suggest
from bene_ooc.model.given import GivenScores
from bene_ooc.model.graphs import topological_order
from bene_ooc.model.structure import Structure
from bene_ooc.readers.load import load as load_data
from bene_ooc.readers.parsing import data_options
from bene_ooc.results.result import Evaluated
from bene_ooc.results.saved import read_result
from bene_ooc.scores.registry import parse_score


@public_like(learn)
def score(
    data: Any,
    network: GivenNetwork,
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

    Columns are cut into the bins that the network records, unless `discretize` or `bins` say otherwise.

    Args:
        network: A Network, a {child: parents} dict, a list of arcs, a networkx graph, or a file.
    """
    options = dict(locals())
    criterion = parse_score(score, options)
    given, reading = structure(network), data_options(options, continuous=criterion.continuous)
    if not (reading.discretize or reading.continuous):
        reading = replace(reading, edges=given.cuts)
    source = load_data(data, reading)
    parents = _parents(given, source.names)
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


def _parents(given: Structure, names: Sequence[str]) -> dict[str, list[str]]:
    """Those of every variable in the data."""
    given = given.in_terms_of(names)
    for name in given.joined:
        if name not in names:
            raise InputError(f"the network names {name!r}, which is not in the data: {suggest(name, names)}")
    if absent := [name for name in given.names if name not in names]:
        if len(absent) == len(given.names):
            raise InputError(f"the data has none of the network's variables, {listing(absent)}: rename them")
        message = f"the data lacks {listing(absent)}, which the network has without arcs, and the score omits"
        warnings.warn(message, BeneWarning, stacklevel=1)
    topological_order(given.parents)
    if (parents := given.extension()) is None:
        raise InputError(
            f"the network's undirected edges, such as {' -- '.join(given.links[0])}, cannot be directed "
            "without a cycle or a new v-structure: direct them yourself"
        )
    if given.links:
        warnings.warn(
            f"the network has undirected edges, such as {' -- '.join(given.links[0])}, so one member of its "
            "equivalence class is scored; under k2, fnml or --intervention the others score differently",
            BeneWarning,
            stacklevel=1,
        )
    return {name: parents.get(name, []) for name in names}


@public
def load(path: PathLike) -> Network:
    """A network that was saved as JSON.

    Args:
        path: The file.
    """
    return Network(read_result(Path(path).expanduser()))
