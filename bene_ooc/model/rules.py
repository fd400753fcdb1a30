"""The constraints on one child, in the engine's bits."""

import math
from typing import NamedTuple


class Rules(NamedTuple):
    """The parents that a child may take, and those that it must."""

    child: int
    allowed: int
    required: int
    max_parents: int

    @property
    def choices(self) -> int:
        """The number of permitted parent sets."""
        optional = (self.allowed & ~self.required).bit_count()
        most = self.max_parents - self.required.bit_count()
        return sum(math.comb(optional, size) for size in range(most + 1))

    def permits(self, parents: int) -> bool:
        return (
            not (parents & ~self.allowed or self.required & ~parents)
            and parents.bit_count() <= self.max_parents
        )
