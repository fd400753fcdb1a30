"""What every task of a run needs, once per process."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from bene_ooc.problem import Problem
from bene_ooc.runtime.cache import Cache
from bene_ooc.steps.best_parents_kernel import Tiles
from bene_ooc.store import durable, names
from bene_ooc.store.blocks import Store

T = TypeVar("T")
_LONGEST_LIST = 1 << 22


class Stopped(Exception):
    """A task noticed that its run was interrupted."""


@dataclass(frozen=True)
class Layout:
    """How the 2^n sets are cut up. Fixed for the life of a run directory."""

    block_bits: int
    tile_bits: int
    bounds: bool
    group_bits: int  # step 1 keeps or skips 2^group_bits sets at a time
    interval_bounds: bool  # whether it looks at the data for that, or only at the constraints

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
    def least_capacity(self) -> int:
        """The entries that a list has room for under any ceiling that these blocks fit."""
        return min(max(self.block_size // 8, 1 << 17), _LONGEST_LIST)

    def list_limit(self, n: int, capacity: int) -> int:
        """The most live groups, and the most change points, that the bounds hold at once.

        Spare memory raises it, up to where a longer list would cost more than the sets that it skips.
        """
        return max(self.least_capacity, min(capacity // 2, 1 << n >> 6, _LONGEST_LIST))

    def capacity_for(self, listed: int) -> int:
        """The least capacity whose `list_limit` has room for a stored list."""
        return self.least_capacity if listed <= self.least_capacity else 2 * listed

    @property
    def cache_bytes(self) -> int:
        return min(max(2 * self.block_size, 8 << 20), 32 << 20)


@dataclass(eq=False)
class Job:
    problem: Problem
    layout: Layout
    store: Store
    capacity: int  # change points that a task may hold
    stop: np.ndarray = field(default_factory=lambda: np.zeros(1, np.int64))  # kernels poll it
    _shared: dict[str, Any] = field(default_factory=dict)
    _lock: threading.RLock = field(default_factory=threading.RLock)
    _local: threading.local = field(default_factory=threading.local)

    def __post_init__(self) -> None:
        self.cache = Cache(self.layout.cache_bytes)
        self.list_limit = self.layout.list_limit(self.problem.n, self.capacity)

    def check_stop(self) -> None:
        if self.stop[0]:
            raise Stopped

    def shared(self, key: str, make: Callable[["Job"], T]) -> T:
        """Something that all tasks of a step read, made once by `make(job)`."""
        with self._lock:
            if key not in self._shared:
                self._shared[key] = make(self)
            return self._shared[key]

    def own(self, slot: str, key: object, make: Callable[[], T]) -> T:
        """Something that this thread keeps from task to task, until it asks for another key in that slot."""
        kept = self._local.__dict__
        if slot not in kept or kept[slot][0] != key:
            kept.pop(slot, None)  # never both at once
            kept[slot] = key, make()
        return kept[slot][1]

    def room(self, slot: int, size: int) -> np.ndarray:
        """This thread's float64 buffer number `slot`. Reusing it saves the page faults of a new one."""
        return self.own(f"room {slot}", size, lambda: np.empty(size))

    def free_own(self) -> None:
        self._local.__dict__.clear()

    def release(self) -> None:
        """Between steps: drop what the last one held."""
        self._shared, self._local = {}, threading.local()

    def read_tiles(self, table: str, index: int, room: np.ndarray, dataset: str = "scores") -> Tiles:
        self.check_stop()
        tiles = self.cache.get((table, index, dataset))
        if tiles is None:
            with self.store.reader(names.block(table, index)) as reader:
                tiles = Tiles(reader.read("tiles"), reader.read(dataset, room))
            self.remember(table, index, tiles, dataset)
        return tiles

    def remember(self, table: str, index: int, tiles: Tiles, dataset: str = "scores") -> None:
        """Keep a copy of a small block that was just read or written."""
        size = tiles.firsts.nbytes + tiles.values.nbytes
        if self.cache.takes(size):
            self.cache.put((table, index, dataset), Tiles(tiles.firsts.copy(), tiles.values.copy()), size)

    def read_ahead(self, table: str, index: int) -> None:
        """For full blocks, which may have left the page cache. Pruned ones are small, and many."""
        if self.layout.block_bits >= 18 and self.store.sync and self.layout.group_bits == self.problem.n:
            durable.read_ahead(self.store.root / names.block(table, index))
