"""Step 3: net(W) = max over sinks s of net(W - s) + best(s, W - s), for one block."""

from typing import NamedTuple

import numpy as np

from bene_ooc.kernels.clusters import Cutoff, least_useful
from bene_ooc.kernels.jit import copy, fill, helper, kernel, larger, lowest_bit, routine
from bene_ooc.kernels.parents import Tiles
from bene_ooc.kernels.points import Points, expand, slab_size


class Block(NamedTuple):
    """A block under way. Only tiles that a live tile leads to get a row."""

    base: int
    offers: np.ndarray  # [row, low]: the best by sinks above the block
    offer_rows: np.ndarray  # [tile], or -1
    net_rows: np.ndarray  # [tile]: its row in the output, or -1
    used: np.ndarray  # rows of offers, rows of output
    slabs: np.ndarray  # [sink, low]: best(sink, ...) around the current tile
    slab_bases: np.ndarray  # [sink]
    places: np.ndarray  # [sink]: of the current tile in its slab
    needed: np.ndarray  # [low]


@helper
def _locate(block: Block, points: Points, sink: int, first: int) -> int:
    """Where best(sink, ...) of a tile begins in the sink's slab, which is expanded if need be."""
    tile, start, end = len(block.needed), points.starts[sink], points.starts[sink + 1]
    size = slab_size(end - start, tile, block.slabs.shape[1])
    if block.slab_bases[sink] != first & -size:
        block.slab_bases[sink] = first & -size
        expand(points.parents[start:end], points.scores[start:end], first & -size, block.slabs[sink, :size])
    return first & size - 1


@helper
def _relax(net: np.ndarray, earlier: np.ndarray, best: np.ndarray) -> None:
    for low in range(len(net)):
        net[low] = larger(earlier[low] + best[low], net[low])


@kernel
def offer_high_sink(block: Block, points: Points, sink: int, earlier: Tiles) -> None:
    """Try a sink above the block, given the tiles of the block that lacks it."""
    shift = lowest_bit(len(block.needed))
    block.slab_bases[sink] = -1
    for i in range(len(earlier.firsts)):
        tile = earlier.firsts[i] >> shift & len(block.offer_rows) - 1
        if block.offer_rows[tile] < 0:
            block.offer_rows[tile] = block.used[0]
            fill(block.offers[block.used[0]], -np.inf)
            block.used[0] += 1
        best = block.slabs[sink, _locate(block, points, sink, earlier.firsts[i]) :]
        _relax(block.offers[block.offer_rows[tile]], earlier.values[i], best)


@kernel
def finish_tiles(block: Block, points: Points, cutoff: Cutoff, span: tuple[int, int], out: Tiles) -> None:
    """Try the sinks inside the block on a range of tiles, and append those that stay alive to `out`."""
    shift = lowest_bit(len(block.needed))
    fill(block.slab_bases, -1)
    for tile in range(span[0], span[1]):
        first, net = block.base + (tile << shift), out.values[block.used[1]]
        if not _enter_tile(block, points, tile, out):
            continue
        if cutoff.active:
            # An optimal ordering that crosses the tile enters it at a set that is itself useful.
            least_useful(cutoff, first, block.needed)
            if not _prune(net, block.needed):
                continue
        _close_tile(block, points, first, net)
        if cutoff.active:
            _prune(net, block.needed)
        block.net_rows[tile], out.firsts[block.used[1]] = block.used[1], first
        block.used[1] += 1


@helper
def _enter_tile(block: Block, points: Points, tile: int, out: Tiles) -> bool:
    """Start the next row of `out` from the sinks above the tile. False if no live tile leads here."""
    shift, net = lowest_bit(len(block.needed)), out.values[block.used[1]]
    first, sinks, rest = block.base + (tile << shift), 0, tile
    while rest:
        sinks |= rest & -rest if block.net_rows[tile ^ (rest & -rest)] >= 0 else 0
        rest &= rest - 1
    if block.offer_rows[tile] >= 0:
        copy(net, block.offers[block.offer_rows[tile]])
    elif sinks or first == 0:
        fill(net, -np.inf)
        net[0] = -np.inf if first else 0.0
    else:
        return False
    while sinks:
        sink = lowest_bit(sinks) + shift
        best = block.slabs[sink, _locate(block, points, sink, first ^ 1 << sink) :]
        _relax(net, out.values[block.net_rows[tile ^ 1 << sink - shift]], best)
        sinks &= sinks - 1
    return True


@helper
def _prune(net: np.ndarray, needed: np.ndarray) -> int:
    alive = 0
    for low in range(len(net)):
        useful = net[low] >= needed[low]
        net[low] = net[low] if useful else -np.inf
        alive += useful
    return alive


@routine
def _close_tile(block: Block, points: Points, first: int, net: np.ndarray) -> None:
    """The sinks inside the tile. When the sets below `low` are final, its lowest bit is tried on a run."""
    bits, group = lowest_bit(len(net)), 4 if len(net) >= 4 else 1
    for sink in range(bits):
        block.places[sink] = _locate(block, points, sink, first)
    for low in range(0, len(net), group):
        if low:
            start, sink = low & low - 1, lowest_bit(low)
            _relax(net[low : 2 * low - start], net[start:], block.slabs[sink, block.places[sink] + start :])
        if group == 4:  # the two lowest bits in registers
            four = net[low:]
            by0, by1 = block.slabs[0, block.places[0] + low :], block.slabs[1, block.places[1] + low :]
            one, two = larger(four[0] + by0[0], four[1]), larger(four[0] + by1[0], four[2])
            four[1], four[2], four[3] = one, two, larger(larger(two + by0[2], one + by1[1]), four[3])
