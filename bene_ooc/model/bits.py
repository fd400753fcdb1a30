"""Sets of variables as bit masks. These also work on numpy arrays of masks, unless they return a list."""

from collections.abc import Iterable
from typing import Any, TypeVar

Mask = TypeVar("Mask", int, Any)


def members(mask: int) -> list[int]:
    """The positions of a mask's set bits."""
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found


def mask_of(positions: Iterable[int]) -> int:
    return sum(1 << bit for bit in set(positions))


def lowest(count: Mask) -> Mask:
    """The set of the `count` lowest bits."""
    return (1 << count) - 1


def has(mask: Any, bit: Any) -> Any:
    return mask >> bit & 1 == 1


def including(mask: Mask, bit: int) -> Mask:
    return mask | 1 << bit


def without(mask: Mask, bit: Any) -> Mask:
    return mask & ~(1 << bit)


def is_inside(part: Any, whole: Any) -> Any:
    return part & ~whole == 0


def rounded_down(mask: Mask, bits: int) -> Mask:
    """The first of the 2^bits consecutive sets that the mask lies among."""
    return mask & -(1 << bits)


def submasks(mask: int) -> list[int]:
    """Every subset, in ascending order."""
    subsets = [0]
    for bit in members(mask):
        subsets += [including(subset, bit) for subset in subsets]
    return subsets
