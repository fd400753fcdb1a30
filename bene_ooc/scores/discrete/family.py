"""The score of one family, straight from the data and off the engine's grid."""

import math
from collections.abc import Sequence

import numpy as np

from bene_ooc.model.dataset import Dataset
from bene_ooc.scores.catalog import Score
from bene_ooc.scores.discrete.terms import Formula, cell_term, cell_unit, formula_of, set_term


def local_score(data: Dataset, score: Score, child: int, parents: Sequence[int]) -> float:
    arity = data.arities[child]
    if arity == 1:
        return 0.0
    family = _set_terms(data, formula_of(score, data.rows), [*parents, child])
    given = _set_terms(data, formula_of(score, data.rows, arity), parents)
    return math.fsum(family + [-term for term in given])


def _set_terms(data: Dataset, formula: Formula, variables: Sequence[int]) -> list[float]:
    log_q = math.log(math.prod(data.arities[v] for v in variables))
    counts = data.cell_counts(variables)
    sizes, repeats = np.unique(counts, return_counts=True)
    cells = zip(sizes.tolist(), repeats.tolist(), strict=True)
    terms = [repeat * cell_term(formula, log_q, size) for size, repeat in cells]
    return [*terms, len(counts) * cell_unit(formula, log_q), set_term(formula, log_q)]
