"""A layered drawing of a graph (Sugiyama's method): parents above children, and few crossings."""

import random
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from bene_ooc.model.constraints import Arc
from bene_ooc.model.graphs import Parents, arcs_of, topological_order
from bene_ooc.writers.scene import BOX_HEIGHT, MARGIN, Point, box_width

_ROW, _GAP, _BEND_WIDTH = 76, 12, 2
_LONE_ROW_WIDTH = 640


@dataclass
class Drawing:
    """Where the boxes stand, and how the arcs run between them."""

    width: float
    height: float
    centres: dict[str, Point]
    routes: dict[Arc, list[Point]]  # a start, then three points for each cubic curve


@dataclass(eq=False)
class _Node:
    """A variable, or the place where a long arc crosses a layer."""

    width: float
    above: list["_Node"] = field(default_factory=list)
    below: list["_Node"] = field(default_factory=list)
    x: float = 0.0


def draw(parents: Parents) -> Drawing:
    arcs = arcs_of(parents)
    depth = _depths(parents)
    nodes = {name: _Node(box_width(name)) for name in depth}
    layers: list[list[_Node]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    for name, node in nodes.items():
        layers[depth[name]].append(node)
    chains = {}
    for a, b in arcs:
        chains[a, b] = [nodes[a], *(_Node(_BEND_WIDTH) for _ in range(depth[b] - depth[a] - 1)), nodes[b]]
        for offset, bend in enumerate(chains[a, b][1:-1], 1):
            layers[depth[a] + offset].append(bend)
        for upper, lower in pairwise(chains[a, b]):
            upper.below.append(lower)
            lower.above.append(upper)
    layers = _untangle(layers)
    width = _place(layers)
    top = MARGIN + BOX_HEIGHT / 2
    centres = {name: (node.x, top + depth[name] * _ROW) for name, node in nodes.items()}
    routes = {arc: _route(chain, top + depth[arc[0]] * _ROW) for arc, chain in chains.items()}
    x, y = float(MARGIN), top + max(len(layers) - 0.3, 0) * _ROW
    for name in (name for name in parents if name not in nodes):  # those without arcs, in rows below
        if x > MARGIN and x + box_width(name) > max(width, _LONE_ROW_WIDTH):
            x, y = MARGIN, y + BOX_HEIGHT + _GAP
        centres[name] = x + box_width(name) / 2, y
        x += box_width(name) + _GAP
        width = max(width, x - _GAP + MARGIN)
    return Drawing(width, max(y for _, y in centres.values()) + top, centres, routes)


def _depths(parents: Parents) -> dict[str, int]:
    """Layers for the variables that have arcs, each as far down as shortens its arcs."""
    children = {v: [child for child, own in parents.items() if v in own] for v in parents}
    order, depth = [v for v in topological_order(parents) if parents[v] or children[v]], dict[str, int]()
    for v in order:
        depth[v] = max((depth[u] + 1 for u in parents[v]), default=0)
    for v in reversed(order):
        if len(children[v]) >= len(parents[v]):
            depth[v] = min(depth[child] for child in children[v]) - 1
    return depth


def _untangle(layers: list[list[_Node]]) -> list[list[_Node]]:
    """Sort layers by their neighbours' mean place, swap pairs that help, and keep the best of some tries."""
    shuffler, best, fewest = random.Random(0), layers, None
    for _ in range(max(1, min(12, 3000 // max(1, sum(map(len, layers)))))):
        layers = [shuffler.sample(layer, len(layer)) for layer in layers]
        for layer in layers:
            _number(layer)
        for sweep in range(8):
            for layer in layers[:: -1 if sweep % 2 else 1]:
                side = "below" if sweep % 2 else "above"
                layer.sort(key=lambda node: _mean(getattr(node, side), node.x))
                _number(layer)
                _swap_neighbours(layer)
        crossings = sum(_crossings(a.below, b.below) for layer in layers for a, b in combinations(layer, 2))
        if fewest is None or crossings < fewest:
            best, fewest = layers, crossings
    return best


def _number(layer: list[_Node]) -> None:
    for place, node in enumerate(layer):
        node.x = (place + 0.5) / len(layer)


def _mean(nodes: list[_Node], otherwise: float) -> float:
    return sum(node.x for node in nodes) / len(nodes) if nodes else otherwise


def _crossings(left: list[_Node], right: list[_Node]) -> int:
    return sum(a.x > b.x for a in left for b in right)


def _swap_neighbours(layer: list[_Node]) -> None:
    for i in [*range(len(layer) - 1), *reversed(range(len(layer) - 1))]:
        a, b = layer[i : i + 2]
        if _crossings(b.above, a.above) + _crossings(b.below, a.below) < _crossings(
            a.above, b.above
        ) + _crossings(a.below, b.below):
            layer[i], layer[i + 1], a.x, b.x = b, a, b.x, a.x


def _place(layers: list[list[_Node]]) -> float:
    """Move each node towards its neighbours, keeping order and distance. Returns the width."""
    for sweep in range(60):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            offsets = [0.0]
            for left, right in pairwise(layer):
                offsets.append(offsets[-1] + (left.width + right.width) / 2 + _GAP)
            pools: list[list[float]] = []  # isotonic regression, by pooling neighbours that would collide
            for node, offset in zip(layer, offsets, strict=False):
                pools.append([_mean(node.above + node.below, node.x) - offset])
                while len(pools) > 1 and sum(pools[-2]) / len(pools[-2]) > sum(pools[-1]) / len(pools[-1]):
                    pools[-2:] = [pools[-2] + pools[-1]]
            shifts = [sum(pool) / len(pool) for pool in pools for _ in pool]
            for node, offset, shift in zip(layer, offsets, shifts, strict=False):
                node.x = offset + shift
    nodes = [node for layer in layers for node in layer]
    edge = min((node.x - node.width / 2 for node in nodes), default=0)
    for node in nodes:
        node.x += MARGIN - edge
    return max((node.x + node.width / 2 for node in nodes), default=0) + MARGIN


def _route(chain: list[_Node], y: float) -> list[Point]:
    """Arcs pass a layer straight down and bend only between layers, so they never touch a box."""
    xs = [
        _port(chain[0], chain[0].below, chain[1]),
        *(bend.x for bend in chain[1:-1]),
        _port(chain[-1], chain[-1].above, chain[-2]),
    ]
    points, gap = [(xs[0], y + BOX_HEIGHT / 2)], _ROW - BOX_HEIGHT
    for step, (left, right) in enumerate(pairwise(xs), 2):
        top = points[-1][1]
        end = top + gap
        points += [(left, (top + end) / 2), (right, (top + end) / 2), (right, end)]
        if step < len(xs):
            points += [(right, end), (right, end + BOX_HEIGHT), (right, end + BOX_HEIGHT)]
    return points


def _port(node: _Node, neighbours: list[_Node], other: _Node) -> float:
    """Arcs leave and meet a box side by side, in the order of their other ends."""
    place = sorted(neighbours, key=lambda neighbour: neighbour.x).index(other)
    return node.x + (place - (len(neighbours) - 1) / 2) * min(14, (node.width - 8) / len(neighbours))
