"""The constraints on one child, in the engine's bits."""

from typing import NamedTuple


class Rules(NamedTuple):
    """The parents that a child may take, and those that it must."""

    child: int
    allowed: int
    required: int
    max_parents: int
