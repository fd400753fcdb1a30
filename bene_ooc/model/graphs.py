"""Directed acyclic graphs as {child: parents}, and their equivalence classes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

from bene_ooc.model.constraints import Arc
from bene_ooc.model.errors import InputError

Parents = Mapping[str, Sequence[str]]


def arcs_of(parents: Parents) -> list[Arc]:
    return [(parent, child) for child, own in parents.items() for parent in own]


def ancestor_masks(parents: Sequence[int]) -> list[int]:
    """The transitive closure of a graph that is given as a mask of parents per variable."""
    masks = list(parents)
    for via in range(len(masks)):
        bit, above = 1 << via, masks[via]
        masks = [mask | above if mask & bit else mask for mask in masks]
    return masks


def component_keys(parents: Sequence[int]) -> list[int]:
    """For each variable, a number that is equal within a strong component, and lower for its ancestors."""
    return ancestor_masks([mask | 1 << v for v, mask in enumerate(parents)])


def topological_order(parents: Parents, what: str = "the network") -> list[str]:
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        raise InputError(
            f"{what} has a cycle, {' -> '.join(error.args[1])}: remove one of its arcs"
        ) from None


def acyclic(names: Iterable[str], arcs: Iterable[Arc]) -> dict[str, list[str]]:
    """The graph of these arcs, with each turned round that would close a cycle with those before it."""
    parents: dict[str, list[str]] = {name: [] for name in names}
    above = {name: {name} for name in parents}
    for arc in arcs:
        a, b = arc[::-1] if arc[1] in above[arc[0]] else arc
        parents[b].append(a)
        for ancestors in above.values():
            if b in ancestors:
                ancestors |= above[a]
    return parents


def reversible_arcs(parents: Parents, permits: Callable[[str, str], bool]) -> list[Arc]:
    """The arcs that point the other way in some equivalent graph whose arcs are all permitted.

    Starts from the v-structures and the arcs that the constraints fix, and applies the four rules
    of Meek (1995). A cap on parents needs no rule: equivalent graphs have the same in-degrees.
    """
    arcs = arcs_of(parents)
    near = {v: {a if b == v else b for a, b in arcs if v in (a, b)} for v in parents}
    fixed = {
        (a, b) for a, b in arcs if not permits(b, a) or any(c != a and c not in near[a] for c in parents[b])
    }

    def loose(a: str, b: str) -> bool:
        return b in near[a] and (a, b) not in fixed and (b, a) not in fixed

    def forced(a: str, b: str) -> bool:
        into_b = [c for c in parents[b] if (c, b) in fixed]
        return (
            any((c, a) in fixed and c not in near[b] for c in parents[a])
            or any((a, c) in fixed for c in into_b)
            or any(loose(a, c) and loose(a, d) and d not in near[c] for c, d in combinations(into_b, 2))
            or any(
                (d, c) in fixed and d in near[a] and d not in near[b]
                for c in into_b
                if c in near[a]
                for d in parents[c]
            )
        )

    while more := {arc for arc in arcs if arc not in fixed and forced(*arc)}:
        fixed |= more
    return [arc for arc in arcs if arc not in fixed]
