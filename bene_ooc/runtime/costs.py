"""How a stage estimates its time and disk. Seconds are of one server core of about 2.5 GHz."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bene_ooc.store.layout import Layout

DISK_BYTES_PER_SECOND = 400e6  # a plan writes nothing, so it cannot try the disk
SECONDS_PER_FILE = 1.2e-3
FILE_BYTES = 950


class Cost(NamedTuple):
    """The time of a stage on the workers that it will have, and the disk that it takes."""

    seconds: float = 0.0
    disk_bytes: float = 0.0
    spent: bool = False  # whether its files can be deleted once the next stage has read them
    freed_share: float = 0.0  # of its bytes, for which it makes room as it goes if the run frees tables


class PassOutlook(NamedTuple):
    """What sampling expects of one pass."""

    tiles: np.ndarray  # the live ones, by their number of high bits
    search_seconds: float = 0.0
    tries: float | None = None  # of a tile by a child in step 2, if not every child tries every live tile


@dataclass(frozen=True)
class Outlook:
    """What sampling expects of a run, from which each stage works out its cost."""

    tile_seconds: np.ndarray  # to count a tile, by its number of high bits
    passes: tuple[PassOutlook, ...]
    change_points: float = 0.0  # if every tile were alive
    sparse_seconds: float = 0.0  # of a search of parent sets one by one, on one core
    inner: Cost = Cost()  # of the runs that a query makes for itself
    speed_up: float = 1.0
    slab_bytes: float = math.inf  # the most that a pass keeps on disk
    pruned: bool = True  # False for the worst case, in which the bounds skip nothing
    guessed: bool = True  # False leaves out the tables whose size shows only during the run

    @property
    def tiles(self) -> float:
        return float(sum(each.tiles.sum() for each in self.passes))

    def live_change_points(self, n: int, layout: Layout) -> float:
        return self.change_points * min(1.0, self.tiles / 2.0 ** (n - layout.tile_bits))

    def of_table(self, files: float, seconds: float, size: float) -> Cost:
        """The cost of a table that takes `seconds` on one core. The disk writes while the cores compute."""
        size += files * FILE_BYTES
        return Cost(
            max(seconds / self.speed_up + files * SECONDS_PER_FILE, size / DISK_BYTES_PER_SECOND), size
        )


def tiles_by_size(high_bits: int) -> np.ndarray:
    return np.array([float(math.comb(high_bits, size)) for size in range(high_bits + 1)])


def tile_bytes(layout: Layout, tables: int = 1) -> int:
    return 8 * layout.tile_size * tables + 8


def likely_files(n: int, layout: Layout, tiles: float) -> float:
    """The blocks that so many live tiles spread over."""
    return min(2.0 ** (n - layout.block_bits), max(tiles / layout.block_tiles, tiles**0.55))
