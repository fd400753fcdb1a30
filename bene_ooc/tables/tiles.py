"""Tables with a value per set, of which only the live tiles are stored."""

from typing import NamedTuple

import numpy as np


class Tiles(NamedTuple):
    """Part of a table: ascending first sets, and a row of values for each."""

    firsts: np.ndarray
    values: np.ndarray
