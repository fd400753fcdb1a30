"""Reading the blocks of a table of tiles, and how their numbers relate."""

from collections.abc import Iterable

import numpy as np

from bene_ooc.model.bits import has, including
from bene_ooc.model.errors import RefusedError
from bene_ooc.runtime.costs import tile_bytes
from bene_ooc.runtime.run import MAX_BLOCKS, Limits, Run
from bene_ooc.store import durable
from bene_ooc.store.blocks import METADATA_BYTES
from bene_ooc.store.layout import Layout
from bene_ooc.tables.tiles import Tiles

TILE_INDEX_BYTES = 48  # what a task holds for each tile of a block, beside its values


def read_tiles(run: Run, file: str, room: np.ndarray, dataset: str = "scores") -> Tiles:
    """The values are placed in `room`, unless the block is in the cache."""
    run.check_stop()
    tiles = run.workspace.cache.get((file, dataset))
    if tiles is None:
        with run.store.reader(file) as reader:
            tiles = Tiles(reader.read("tiles"), reader.read(dataset, room))
        remember(run, file, tiles, dataset)
    return tiles


def remember(run: Run, file: str, tiles: Tiles, dataset: str = "scores") -> None:
    """Keep a copy of a small block that was just read or written."""
    size = tiles.firsts.nbytes + tiles.values.nbytes
    if run.workspace.cache.takes(size):
        run.workspace.cache.put((file, dataset), Tiles(tiles.firsts.copy(), tiles.values.copy()), size)


def read_ahead(run: Run, file: str) -> None:
    """For full blocks, which may have left the page cache. Pruned ones are small, and many."""
    if run.layout.block_bits >= 18 and run.store.sync and run.layout.group_bits == run.problem.n:
        durable.read_ahead(run.store.root / file)


def file_bytes(layout: Layout, tiles: int, tables: int = 1) -> int:
    """The most that a block's file takes."""
    return tiles * tile_bytes(layout, tables) + (tables + 3) * METADATA_BYTES


def successors(indices: Iterable[int], index_bits: int) -> list[int]:
    """The blocks that have one more variable than one of these."""
    return sorted(
        {including(index, bit) for index in indices for bit in range(index_bits) if not has(index, bit)}
    )


def check_block_count(blocks: float, layout: Layout, limits: Limits) -> None:
    if blocks > limits.blocks:
        ways = "a larger --block-size or more --memory, in a new run directory"
        raise RefusedError(
            f"a table would be {blocks:,.0f} files of 2^{layout.block_bits} sets, and the limit is "
            f"{limits.blocks:,}: use {ways if blocks > MAX_BLOCKS else 'more --memory'}"
        )
