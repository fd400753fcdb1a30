"""Orderings of the variables, as masks of those that come before each."""

from collections.abc import Sequence

import numpy as np

from bene_ooc.model.bits import mask_of
from bene_ooc.model.graphs import component_keys


def predecessors(orderings: np.ndarray) -> np.ndarray:
    """For each variable, the mask of those before it. The last axis is one ordering."""
    masks, bits = np.empty_like(orderings), 1 << orderings
    np.put_along_axis(masks, orderings, np.cumsum(bits, axis=-1) - bits, axis=-1)
    return masks


def precedence(uses: Sequence[int]) -> list[int]:
    """For each variable, the mask of those that every ordering we consider puts before it.

    `uses[v]` holds the parents in any change point of v. No best parent set points against the
    order of that graph's strong components, so some optimal ordering follows it.
    """
    keys = component_keys(uses)
    return [mask_of(u for u, other in enumerate(keys) if other < key) for key in keys]
