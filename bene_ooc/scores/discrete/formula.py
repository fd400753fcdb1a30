"""The terms that F is made of, for a set of variables with q cells:

    F(S) = cell_unit * (occupied cells) + sum of cell_term(count) + set_term

A score names one cell term and one set term; `terms.py` computes them.
"""

from typing import NamedTuple

# Cell terms.
LIKELIHOOD = 0  # c ln c
SHARED_PRIOR = 1  # a Dirichlet prior of `parameter`, shared among the q cells
CELL_PRIOR = 2  # a Dirichlet prior of `parameter` in each cell
NORMALISED = 3  # c ln c, with the regret of c draws from `parameter` values

# Set terms.
NO_TERM = 0
PENALTY = 1  # `parameter` for each of the q cells
REGRET = 2  # of all rows, drawn from q values
TOTAL_PRIOR = 3  # normalises a prior of `parameter` in each cell


class Formula(NamedTuple):
    """One table of F, as the kernels take it."""

    cell_term: int
    set_term: int
    parameter: float
    unit: float  # what an occupied cell adds; under a shared prior, at q = 1
    rows: int
