"""The rounded terms that counting adds up, cached for all sets of a tile."""

from typing import NamedTuple

import numpy as np

from bene_ooc.jit.compiler import as_int, helper, larger, routine
from bene_ooc.scores.discrete.formula import SHARED_PRIOR, Formula
from bene_ooc.scores.discrete.terms import cell_term, set_term

CACHE_ROWS = 1 << 12
SPREAD_ROWS = 1 << 10


class Tile(NamedTuple):
    """What all tiles share. Sets with equal q form a class."""

    row_keys: np.ndarray  # [row]: its values in the tile's variables, packed
    fields: np.ndarray  # [set]: the bits of a key that hold the set's variables
    classes: np.ndarray  # [set]
    term_classes: np.ndarray  # [set]: the same, or zeros if cell terms do not depend on q
    class_log_q: np.ndarray  # [class]
    set_log_q: np.ndarray  # [set]
    variable_fields: np.ndarray  # [8]: the bits of a key that hold each variable


class Terms(NamedTuple):
    """A direct-mapped cache of rounded terms. Integers make sums independent of their order."""

    formula: Formula
    grid: float  # of F
    fine_grid: float  # of the cell terms
    counts: np.ndarray  # [slot]; 0 marks the set terms
    log_qs: np.ndarray  # [slot]
    values: np.ndarray  # [slot, class]
    spread_keys: np.ndarray  # [spread slot, (count, ln q)]
    spread: np.ndarray  # [spread slot, set]: the same terms by set, which vector loops need


@helper
def slot_of(terms: Terms, tile: Tile, log_q: float, count: int) -> int:
    slot = (count + int(log_q * 1234567.0)) & (CACHE_ROWS - 1)
    if terms.counts[slot] != count or terms.log_qs[slot] != log_q:
        _compute_terms(terms, tile.class_log_q, log_q, as_int(count), slot)
    return slot


@routine
def _compute_terms(terms: Terms, class_log_q: np.ndarray, log_q: float, count: int, slot: int) -> None:
    terms.counts[slot], terms.log_qs[slot] = count, log_q
    for k in range(len(class_log_q) if count == 0 or terms.formula.cell_term == SHARED_PRIOR else 1):
        if count == 0:
            value = set_term(terms.formula, log_q + class_log_q[k]) / terms.grid
        else:
            value = cell_term(terms.formula, log_q + class_log_q[k], count) / terms.fine_grid
        terms.values[slot, k] = np.rint(larger(value, -9e18))  # only sets past the limits go lower


@helper
def spread_slot_of(terms: Terms, tile: Tile, log_q: float, count: int) -> int:
    slot = (count + int(log_q * 1234567.0)) & (SPREAD_ROWS - 1)
    if terms.spread_keys[slot, 0] != count or terms.spread_keys[slot, 1] != log_q:
        _spread_terms(terms, tile, log_q, as_int(count), slot)
    return slot


@routine
def _spread_terms(terms: Terms, tile: Tile, log_q: float, count: int, slot: int) -> None:
    terms.spread_keys[slot, 0], terms.spread_keys[slot, 1] = count, log_q
    values, spread = terms.values[slot_of(terms, tile, log_q, count)], terms.spread[slot]
    classes = tile.term_classes if count else tile.classes
    for low in range(len(classes)):
        spread[low] = values[classes[low]]
