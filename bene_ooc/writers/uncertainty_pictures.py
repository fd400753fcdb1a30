"""How sure each arc is, as a network beside a heat map."""

from functools import partial

import numpy as np

from bene_ooc.results.uncertainty import ArcShares, Pair
from bene_ooc.writers import pictures
from bene_ooc.writers.pictures import Shown
from bene_ooc.writers.scene import ACCENT, FAINT, INK, MARGIN, Look, Rectangle, Scene, Text, text_width

_CELL, _GAP, _KEY_STEPS = 22, 6, 10
_RAMP = np.array([(244, 247, 251), (147, 190, 226), (44, 115, 182), (8, 45, 102)])
_CLEAR_DIRECTION = 0.75  # of the graphs that join the pair
_LEAST_WRITTEN = 0.05


def to_svg(result: ArcShares) -> str:
    return pictures.as_svg(result.names, partial(whole_scene, result))


def to_png(result: ArcShares) -> bytes:
    return pictures.as_png(result.names, partial(whole_scene, result))


def whole_scene(result: ArcShares, shown: Shown) -> Scene:
    """The two parts lie side by side, unless the network is wide."""
    scene, network, heat = Scene(), network_scene(result, shown), heat_map(result, shown)
    scene.place(network, 0, 0)
    scene.place(
        heat, *((network.width, 0) if network.width < 1.3 * network.height + 200 else (0, network.height))
    )
    for label, text in result.headings().items():
        scene.note(f"{label}: {text}", INK)
    for line in result.caveats():
        scene.note(line, ACCENT)
    return scene


def network_scene(result: ArcShares, shown: Shown) -> Scene:
    looks = {(pair.parent, pair.child): _look(pair, shown) for pair in result.drawn()}
    scene = pictures.graph_scene(shown, looks)
    scene.note(f"Shown: {result.drawn_rule}.")
    if looks:
        scene.note(f"A thicker, darker arc has a higher {result.measure}.")
    if any(look.dashed for look in looks.values()):
        scene.note(f"Dashed: it points this way less than {_CLEAR_DIRECTION:.0%} of the time.")
    return scene


def _look(pair: Pair, shown: Shown) -> Look:
    arc = f"{shown[pair.parent]} -> {shown[pair.child]}"
    title = f"{arc}: {pair.forward:.3f}; either way: {pair.joined:.3f}"
    unclear = bool(pair.forward < _CLEAR_DIRECTION * pair.joined)
    return Look(_colour(0.15 + 0.85 * pair.joined), 0.6 + 2.2 * pair.joined**2, unclear, title)


def heat_map(result: ArcShares, shown: Shown) -> Scene:
    """A row for each parent and a column for each child."""
    names = [shown[name] for name in result.names]
    start, size = MARGIN + 18 + max(map(text_width, names)) + _GAP, _CELL * len(names)
    scene = Scene(start + max(size, _KEY_STEPS * _CELL / 2) + MARGIN, start + size)
    scene.shapes.append(Text((start + size / 2, MARGIN + 8), "to", FAINT, anchor="middle"))
    scene.shapes.append(Text((MARGIN + 8, start + size / 2), "from", FAINT, anchor="middle", angle=90))
    for u, parent in enumerate(names):
        baseline = start + _CELL * (u + 0.5) + 4
        scene.shapes.append(Text((start - _GAP, baseline), parent, anchor="end"))
        scene.shapes.append(Text((baseline, start - _GAP), parent, angle=90))
        for v, share in enumerate(result.shares[u].tolist()):
            if u != v:
                _add_cell(scene, (start + _CELL * v, start + _CELL * u), share, f"{parent} -> {names[v]}")
    scene.place(_key(), start, start + size + 2 * _GAP)
    return scene


def _add_cell(scene: Scene, corner: tuple[float, float], share: float, arc: str) -> None:
    scene.shapes.append(Rectangle(corner, _CELL - 1, _CELL - 1, _colour(share), f"{arc}: {share:.4f}"))
    if share >= _LEAST_WRITTEN:
        centre = corner[0] + (_CELL - 1) / 2, corner[1] + _CELL / 2 + 2.5
        scene.shapes.append(
            Text(centre, f"{100 * share:.0f}", "#ffffff" if share > 0.55 else INK, 9, "middle")
        )


def _key() -> Scene:
    step = _CELL / 2
    scene = Scene(_KEY_STEPS * step, 34)
    for i in range(_KEY_STEPS):
        scene.shapes.append(Rectangle((i * step, 0), step, 10, _colour(i / (_KEY_STEPS - 1))))
    scene.shapes += [Text((0, 24), "0%", FAINT), Text((scene.width, 24), "100%", FAINT, anchor="end")]
    return scene


def _colour(share: float) -> str:
    stops = np.linspace(0, 1, len(_RAMP))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _RAMP.T)
