"""Step 3: net(W) = max over sinks s of net(W - s) + best(s, W - s), for one block."""

from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.orderings.pattern_kernels import Cutoff, least_useful
from bene_ooc.jit.compiler import copy, fill, helper, kernel, larger, lowest_bit, routine
from bene_ooc.tables.points import Points, expand, relax, window_size
from bene_ooc.tables.tiles import Tiles

# Marks of a tile: a live tile leads to it; it has a row of offers; it has a row of output.
REACHED, OFFERED, ALIVE = 1, 2, 4
_STRIDE = 64


class Block(NamedTuple):
    """A block under way. Only tiles that a live tile leads to get a row."""

    base: int
    cutoff: Cutoff
    offers: np.ndarray  # [row, low]: the best by sinks above the block
    marks: np.ndarray  # [tile]
    offer_rows: np.ndarray  # [tile], where it is OFFERED
    net_rows: np.ndarray  # [tile], where it is ALIVE
    used: np.ndarray  # rows of offers, rows of output
    windows: np.ndarray  # [sink, low]: best(sink, ...) around the current tile
    window_bases: np.ndarray  # [sink]
    places: np.ndarray  # [sink]: of the current tile in its window
    needed: np.ndarray  # [low]
    crowding: int  # from 1 to 32, by the share of tiles that are likely alive


@helper
def _too_early(cutoff: Cutoff, sink: int, least: int, most: int) -> bool:
    """Whether step 4 would never put the sink right after any set between `least` and `most`.

    If no variable still to come can use it as a parent, it stays a best sink to the end,
    so it is peeled off before all higher variables and must come after them.
    """
    return (cutoff.children[sink] & ~least == 0) & (cutoff.higher[sink] & ~most != 0)


@helper
def _load_best(block: Block, points: Points, sink: int, first: int) -> bool:
    """Point `places` at best(sink, ...) of a tile. False if the sink cannot follow any set of it."""
    tile, start, end = len(block.needed), points.starts[sink], points.starts[sink + 1]
    if block.cutoff.active and _too_early(block.cutoff, sink, first, first + tile - 1):
        return False
    size = window_size(end - start, block.crowding, tile, block.windows.shape[1])
    base, window = first & -size, block.windows[sink, :size]
    if block.window_bases[sink] != base:
        if not expand(points.parents[start:end], points.scores[start:end], base, window):
            return False
        block.window_bases[sink] = base
        if block.cutoff.active and _too_early(block.cutoff, sink, base + size - 1, base):
            for low in range(size):
                window[low] += -np.inf if _too_early(block.cutoff, sink, base + low, base + low) else 0.0
    block.places[sink] = first - base
    return True


@kernel
def offer_high_sink(block: Block, points: Points, sink: int, earlier: Tiles) -> None:
    """Try a sink above the block, given the tiles of the block that lacks it."""
    shift = lowest_bit(len(block.needed))
    block.window_bases[sink] = -1
    for i in range(len(earlier.firsts)):
        if not _load_best(block, points, sink, earlier.firsts[i]):
            continue
        tile = earlier.firsts[i] >> shift & len(block.offer_rows) - 1
        if not block.marks[tile]:
            block.offer_rows[tile], block.marks[tile] = block.used[0], REACHED | OFFERED
            fill(block.offers[block.used[0]], -np.inf)
            block.used[0] += 1
        relax(
            block.offers[block.offer_rows[tile]], earlier.values[i], block.windows[sink, block.places[sink] :]
        )


@kernel
def finish_tiles(block: Block, points: Points, span: tuple[int, int], out: Tiles, stop: np.ndarray) -> None:
    """Try the sinks inside the block on a range of tiles, and append those that stay alive to `out`."""
    shift = lowest_bit(len(block.needed))
    fill(block.window_bases, -1)
    tile = span[0] - 1
    while True:
        tile = _next_reached(block.marks, tile + 1, span[1])
        if tile == span[1] or stop[0]:
            return
        first, net = block.base + (tile << shift), out.values[block.used[1]]
        if not _enter_tile(block, points, tile, out):
            continue
        if block.cutoff.active:
            # An optimal ordering that crosses the tile enters it at a set that is itself useful.
            least_useful(block.cutoff, first, block.needed)
            if not _prune(net, block.needed):
                continue
        _close_tile(block, points, first, net)
        if block.cutoff.active:
            _prune(net, block.needed)
        block.net_rows[tile], out.firsts[block.used[1]] = block.used[1], first
        block.used[1] += 1
        block.marks[tile] |= ALIVE
        for bit in range(lowest_bit(len(block.marks))):
            block.marks[tile | 1 << bit] |= REACHED


@routine
def _next_reached(marks: np.ndarray, tile: int, end: int) -> int:
    while tile < end and not marks[np.uint64(tile)]:
        found = np.uint8(tile + _STRIDE > end or tile % _STRIDE != 0)
        if not found:  # a vector passes over many at once
            for i in range(_STRIDE):
                found |= marks[np.uint64(tile + i)]
        tile += 1 if found else _STRIDE
    return tile


@helper
def _enter_tile(block: Block, points: Points, tile: int, out: Tiles) -> bool:
    """Start the next row of `out` from the sinks above the tile. False if no live tile leads here."""
    shift, net = lowest_bit(len(block.needed)), out.values[block.used[1]]
    first, entered, rest = block.base + (tile << shift), block.marks[tile] & OFFERED != 0, tile
    if entered:
        copy(net, block.offers[block.offer_rows[tile]])
    elif first == 0:
        fill(net, -np.inf)
        net[0], entered = 0.0, True
    while rest:
        other, sink = np.uint64(tile ^ (rest & -rest)), lowest_bit(rest) + shift
        if block.marks[other] & ALIVE and _load_best(block, points, sink, first ^ 1 << sink):
            if not entered:
                fill(net, -np.inf)
            relax(net, out.values[block.net_rows[other]], block.windows[sink, block.places[sink] :])
            entered = True
        rest &= rest - 1
    return entered


@helper
def _prune(net: np.ndarray, needed: np.ndarray) -> int:
    alive = 0
    for low in range(len(net)):
        useful = net[low] >= needed[low]
        net[low] += 0.0 if useful else -np.inf
        alive += useful
    return alive


@routine
def _close_tile(block: Block, points: Points, first: int, net: np.ndarray) -> None:
    """The sinks inside the tile. When the sets below `low` are final, its lowest bit is tried on a run."""
    bits, group = lowest_bit(len(net)), 4 if len(net) >= 4 else 1
    for sink in range(bits):
        if not _load_best(block, points, sink, first):
            block.places[sink], block.window_bases[sink] = 0, -1
            fill(block.windows[sink, : len(net)], -np.inf)
    for low in range(0, len(net), group):
        if low:
            start, sink = low & low - 1, lowest_bit(low)
            relax(net[low : 2 * low - start], net[start:], block.windows[sink, block.places[sink] + start :])
        if group == 4:  # the two lowest bits in registers
            four = net[low:]
            by0, by1 = block.windows[0, block.places[0] + low :], block.windows[1, block.places[1] + low :]
            one, two = larger(four[0] + by0[0], four[1]), larger(four[0] + by1[0], four[2])
            four[1], four[2], four[3] = one, two, larger(larger(two + by0[2], one + by1[1]), four[3])
