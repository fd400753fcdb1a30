"""The kinds of experiment. Each module has `KEYS`, its settings with their defaults, and `conduct`."""

from types import ModuleType

from bene_ooc.experiments.studies import (
    big_network,
    in_degrees,
    orderings,
    prediction,
    sample_size,
    speed,
    sweep,
)

STUDIES: dict[str, ModuleType] = {
    module.__name__.rpartition(".")[2]: module
    for module in (sweep, in_degrees, speed, sample_size, prediction, big_network, orderings)
}
