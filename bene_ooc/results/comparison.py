"""How two graphs differ."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

from bene_ooc.model.errors import BeneWarning, InputError, listing
from bene_ooc.model.graphs import arcs_of, reversible_arcs, topological_order
from bene_ooc.model.structure import Structure


class Edge(NamedTuple):
    """An arc, or a link without a direction."""

    tail: str
    head: str
    directed: bool

    def agrees_with(self, other: "Edge") -> bool:
        return self == other or not (self.directed or other.directed)

    def __str__(self) -> str:
        return f"{self.tail} {'->' if self.directed else '--'} {self.head}"

    def to_dict(self) -> dict[str, Any]:
        return {"from": self.tail, "to": self.head, "directed": self.directed}


@dataclass(frozen=True)
class Differences:
    """Of a first graph against a second."""

    names: list[str]
    as_graphs: bool
    shared: list[Edge]
    missing: list[Edge]  # only in the second
    extra: list[Edge]  # only in the first
    misoriented: list[tuple[Edge, Edge]]  # as each has it

    @classmethod
    def of(cls, first: Structure, second: Structure, as_graphs: bool) -> "Differences":
        first = first.in_terms_of(second.names + list(second.labels.values()))
        second = second.in_terms_of(first.names)
        _check_names(first, second)
        ours, theirs = _edges(first, "first", as_graphs), _edges(second, "second", as_graphs)
        both = [(edge, theirs[pair]) for pair, edge in ours.items() if pair in theirs]
        return cls(
            names=list(dict.fromkeys(first.names + second.names)),
            as_graphs=as_graphs,
            shared=[a for a, b in both if a.agrees_with(b)],
            missing=[edge for pair, edge in theirs.items() if pair not in ours],
            extra=[edge for pair, edge in ours.items() if pair not in theirs],
            misoriented=[(a, b) for a, b in both if not a.agrees_with(b)],
        )

    @property
    def shd(self) -> int:
        """The structural Hamming distance (Tsamardinos, Brown and Aliferis 2006)."""
        return len(self.missing) + len(self.extra) + len(self.misoriented)

    def to_dict(self) -> dict[str, Any]:
        return {
            "shd": self.shd,
            "as_graphs": self.as_graphs,
            "missing": [edge.to_dict() for edge in self.missing],
            "extra": [edge.to_dict() for edge in self.extra],
            "misoriented": [a.to_dict() | {"second": b.to_dict()} for a, b in self.misoriented],
            "shared": [edge.to_dict() for edge in self.shared],
        }


def _check_names(first: Structure, second: Structure) -> None:
    """A list of arcs need not name a variable that has none, so only joined variables are missed."""
    if first.names and second.names and set(first.names).isdisjoint(second.names):
        raise InputError(
            f"the networks have no variable in common: the first has {listing(first.names, 4)}, "
            f"and the second {listing(second.names, 4)}; give them the same names"
        )
    for one, other, which in ((first, second, "second"), (second, first, "first")):
        if absent := [name for name in one.joined if name not in other.names]:
            message = (
                f"the {which} network does not name {listing(absent)}, and counts as having no arcs there"
            )
            warnings.warn(message, BeneWarning, stacklevel=1)


def _edges(given: Structure, which: str, as_graphs: bool) -> dict[frozenset[str], Edge]:
    """The graph as given, or the pattern of its equivalence class."""
    graph = given.with_two_way_arcs_as_links()
    arcs, links = graph.arcs, graph.links
    topological_order(graph.parents, f"the {which} network")
    if not as_graphs:
        if (member := graph.extension()) is None:
            message = f"no equivalence class has the edges of the {which} network, so it is compared as given"
            warnings.warn(message, BeneWarning, stacklevel=1)
        else:
            arcs, links = arcs_of(member), reversible_arcs(member, lambda a, b: True)
    edges = [Edge(a, b, True) for a, b in arcs] + [Edge(a, b, False) for a, b in links]
    return {frozenset(edge[:2]): edge for edge in edges}
