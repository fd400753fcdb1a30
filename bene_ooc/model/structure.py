"""A graph that somebody gives us, which need not be acyclic or fully directed."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from bene_ooc.model import naming
from bene_ooc.model.constraints import Arc
from bene_ooc.model.graphs import acyclic, arcs_of


@dataclass
class Structure:
    """Named variables, the arcs between them, and the links that have no direction."""

    names: list[str] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    links: list[Arc] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # what a file shows in place of a name
    cuts: dict[str, list[float]] = field(default_factory=dict)  # the bin edges that a saved network records

    def __post_init__(self) -> None:
        ends = [name for pair in self.arcs + self.links for name in pair]
        self.names, self.arcs = list(dict.fromkeys(self.names + ends)), list(dict.fromkeys(self.arcs))

    @classmethod
    def of(cls, parents: Mapping[str, Iterable[str]]) -> "Structure":
        return cls(list(parents), [(parent, child) for child, own in parents.items() for parent in own])

    @property
    def joined(self) -> list[str]:
        """The variables that have an arc or a link."""
        return Structure([], self.arcs, self.links).names

    @property
    def parents(self) -> dict[str, list[str]]:
        parents: dict[str, list[str]] = {name: [] for name in self.names}
        for parent, child in self.arcs:
            parents[child].append(parent)
        return parents

    def renamed(self, new: Mapping[str, str]) -> "Structure":
        arcs, links = ([(new.get(a, a), new.get(b, b)) for a, b in part] for part in (self.arcs, self.links))
        return replace(self, names=[new.get(name, name) for name in self.names], arcs=arcs, links=links)

    def in_terms_of(self, known: Collection[str]) -> "Structure":
        """Under the known names, if the file has them as labels, or as its format had to spell them."""
        spellings = (naming.safe_names(known, rule) for rule in (naming.printable, naming.model_string_name))
        ways = [{}, self.labels, *({new: old for old, new in each.items()} for each in spellings)]
        fitting = [each for each in map(self.renamed, ways) if len(each.names) == len(self.names)]
        return max(fitting, key=lambda each: len(set(each.names).intersection(known)))

    def with_two_way_arcs_as_links(self) -> "Structure":
        """That is how arc lists and adjacency matrices hold an equivalence class."""
        both = {(a, b) for a, b in self.arcs if a != b} & {(b, a) for a, b in self.arcs}
        links = self.links + [(a, b) for a, b in self.arcs if (a, b) in both and a < b]
        return replace(self, arcs=[arc for arc in self.arcs if arc not in both], links=links)

    def without_cycles(self) -> "Structure":
        """Each arc that would close a cycle is turned round."""
        return replace(self, arcs=arcs_of(acyclic(self.names, self.arcs)))

    def extension(self) -> dict[str, list[str]] | None:
        """The links directed with no cycle and no new v-structure, if that can be (Dor and Tarsi 1992)."""
        parents, left = self.parents, list(self.names)
        linked = {v: {a if b == v else b for a, b in self.links if v in (a, b)} for v in left}
        children = {v: {b for a, b in self.arcs if a == v} for v in left}
        near = {v: {v, *linked[v], *children[v], *parents[v]} for v in left}
        while left:
            remaining = set(left)
            for v in reversed(left):
                loose = linked[v] & remaining
                if not children[v] & remaining and all(near[v] & remaining <= near[u] for u in loose):
                    break
            else:
                return None
            parents[v] += [u for u in left if u in loose and u not in parents[v]]
            left.remove(v)
        return parents
