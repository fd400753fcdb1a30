"""The kinds of experiment.

Each module has `KEYS`, its config keys with their defaults, and `conduct`.

One that does not suit every config also has `check`.
"""

from types import ModuleType

from bene_ooc.experiments.studies import (
    big_network,
    heuristics,
    in_degrees,
    orderings,
    prediction,
    sample_size,
    speed,
    sweep,
)

STUDIES: dict[str, ModuleType] = {
    module.__name__.rpartition(".")[2]: module
    for module in (sweep, in_degrees, speed, sample_size, prediction, big_network, orderings, heuristics)
}
