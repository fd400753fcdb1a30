"""How a run cuts up its sets. It is part of the manifest, and so fixed for the life of a directory."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from bene_ooc.model.bits import lowest

MOST_FOR_SINKS = 40  # variables that step 3 takes on at once


class Pass(NamedTuple):
    """One sweep of steps 1 and 2 over the sets, which finds the change points of some children."""

    number: int  # from 1, or 0 if it is the only one
    children: int
    group_bits: int  # it keeps or skips 2^group_bits sets at a time


@dataclass(frozen=True)
class Layout:
    """The sizes of blocks, tiles and groups, and the way to the change points."""

    block_bits: int
    tile_bits: int
    bounds: bool
    group_bits: int  # of a run in one pass; at n, every tile is alive
    interval_bounds: bool  # whether step 1 looks at the data to skip groups, or only at the constraints
    passes: tuple[Pass, ...] = ()  # if there are several
    sparse: bool = False  # whether parent sets are searched one by one, in place of tiles
    wide: bool = False  # whether components and the integer program take the place of step 3

    @property
    def tile_size(self) -> int:
        return 1 << self.tile_bits

    @property
    def block_size(self) -> int:
        return 1 << self.block_bits

    @property
    def block_tiles(self) -> int:
        return 1 << self.block_bits - self.tile_bits

    @property
    def cache_bytes(self) -> int:
        return min(max(2 * self.block_size, 8 << 20), 32 << 20)

    def all_passes(self, n: int) -> tuple[Pass, ...]:
        return self.passes or (Pass(0, lowest(n), self.group_bits),)

    def to_dict(self) -> dict[str, Any]:
        """Keys that format 1 lacks are written only where they are used."""
        return {key: value for key, value in asdict(self).items() if value or key in FORMAT_1_KEYS}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Layout":
        passes = tuple(Pass(*each) for each in stored.get("passes", ()))
        ways = {key: key in stored for key in ("sparse", "wide")}
        return cls(**{key: stored[key] for key in FORMAT_1_KEYS}, passes=passes, **ways)


FORMAT_1_KEYS = ("block_bits", "tile_bits", "bounds", "group_bits", "interval_bounds")
