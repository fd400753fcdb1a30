"""What the user knows about the graph: required and forbidden arcs, tiers, and a cap on parents."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from bene_ooc.model.bits import members
from bene_ooc.model.errors import InputError, suggest

Arc = tuple[str, str]


@dataclass
class Knowledge:
    """What a file of constraints says, by name."""

    require: list[Arc] = field(default_factory=list)
    forbid: list[Arc] = field(default_factory=list)
    tiers: list[list[str]] = field(default_factory=list)


@dataclass(frozen=True)
class Constraints:
    """For each column, masks of the columns that it may and must take as parents."""

    allowed: tuple[int, ...]
    required: tuple[int, ...]
    max_parents: int | None = None

    @classmethod
    def build(
        cls,
        names: Sequence[str],
        require: Iterable[Arc] = (),
        forbid: Iterable[Arc] = (),
        tiers: Sequence[Sequence[str]] = (),
        max_parents: int | None = None,
    ) -> "Constraints":
        """Resolve names, and refuse what no graph can satisfy."""
        n = len(names)
        allowed, required = [(1 << n) - 1 - (1 << v) for v in range(n)], [0] * n
        for parent, child in forbid:
            allowed[_column(names, child)] &= ~(1 << _column(names, parent))
        tier_of = _tier_numbers(names, tiers)
        for v, tier in tier_of.items():
            allowed[v] &= ~sum(1 << u for u, other in tier_of.items() if other > tier)
        for parent, child in require:
            u, v = _column(names, parent), _column(names, child)
            if u != v and not allowed[v] >> u & 1:
                late = u in tier_of and v in tier_of and tier_of[u] > tier_of[v]
                why = "points from a later tier to an earlier one" if late else "is also forbidden"
                raise InputError(f"the required arc {parent} -> {child} {why}: remove one of the two")
            required[v] |= 1 << u
        _check_required(names, required, max_parents)
        return cls(tuple(allowed), tuple(required), max_parents)

    @property
    def cap(self) -> int:
        most = len(self.allowed) - 1
        return most if self.max_parents is None else min(most, self.max_parents)

    @property
    def restrictive(self) -> bool:
        """Whether any parent set is ruled out."""
        most = len(self.allowed) - 1
        return self.cap < most or any(self.required) or any(a.bit_count() < most for a in self.allowed)

    def permits(self, parent: int, child: int) -> bool:
        return bool(self.allowed[child] >> parent & 1) and not self.required[parent] >> child & 1


def _column(names: Sequence[str], name: str) -> int:
    if name not in names:
        raise InputError(f"the constraints name {name!r}, which is not a variable: {suggest(name, names)}")
    return names.index(name)


def _tier_numbers(names: Sequence[str], tiers: Sequence[Sequence[str]]) -> dict[int, int]:
    numbers: dict[int, int] = {}
    for number, tier in enumerate(tiers):
        for name in tier:
            if numbers.setdefault(_column(names, name), number) != number:
                raise InputError(f"{name!r} stands in two tiers: keep it in one")
    return numbers


def _check_required(names: Sequence[str], required: list[int], max_parents: int | None) -> None:
    try:
        TopologicalSorter({v: members(mask) for v, mask in enumerate(required)}).prepare()
    except CycleError as error:
        cycle = " -> ".join(names[v] for v in error.args[1])
        raise InputError(f"the required arcs form a cycle, {cycle}: remove one of them") from None
    for name, mask in zip(names, required, strict=True):
        if max_parents is not None and mask.bit_count() > max_parents:
            raise InputError(
                f"{name!r} has {mask.bit_count()} required parent(s), but --max-parents is {max_parents}: "
                "raise the cap or require fewer arcs"
            )
