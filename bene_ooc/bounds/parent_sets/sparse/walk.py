"""A depth-first walk to the parent sets of one size, for all children at once, under a discrete score.

Parents are added from the highest bit down. A child leaves the walk once no set that holds the path's
set can be one of its change points; docs/wide.md has the rules.
"""

import math
from typing import NamedTuple

import numpy as np

from bene_ooc.bounds.parent_sets.sparse.known import Known, descend, offer
from bene_ooc.bounds.parent_sets.sparse.sums import Terms, cell_sums, family_sums, set_score
from bene_ooc.bounds.parent_sets.sparse.tallies import Rows, Tallies, count_all, mark_groups, split
from bene_ooc.jit.compiler import as_int, fill, helper, kernel, routine
from bene_ooc.scores.discrete.formula import PENALTY, SHARED_PRIOR

# Columns of Path.steps.
BIT, CHILDREN, OPTIONS, NEXT, INSIDE, LOWER, UPPER = range(7)
# Rows of Path.values: the best known subset; the limits on the fit and on the penalty; N·H given the set.
BEST, FIT, ROOM, ENTROPY = range(4)


class Variables(NamedTuple):
    """What the walk knows of each bit."""

    arities: np.ndarray
    log_arities: np.ndarray
    prices: np.ndarray  # the penalty for each setting of its parents
    floors: np.ndarray  # no more than N·H of it given all the others
    tables: np.ndarray  # that of its parent sets
    allowed: np.ndarray  # [child, parent]
    needs: np.ndarray  # [child, bit]: its required parents below that bit


class Goal(NamedTuple):
    """The sets to reach, and how nearly a family must beat its subsets."""

    size: int
    share: np.ndarray  # [depth, (count, number)]: there, sets are dealt out among tasks, of which this is one
    slack: float
    margin: float  # the slack and all rounding; infinite where there are no bounds
    arc_penalty: float
    max_log_q: float
    lone_cells: int  # the number of cells past which more parents cannot help, or -1


class Path(NamedTuple):
    """The state of the walk, by depth."""

    steps: np.ndarray  # [depth, column]
    sizes: np.ndarray  # [depth, (ln q, q)]
    children: np.ndarray  # [depth, place]: those still in the walk
    options: np.ndarray  # [depth, place]: the bits that may be added, ascending
    least: np.ndarray  # [depth, place]: the least product of arities that completes that option
    values: np.ndarray  # [depth, row, bit]
    inside: np.ndarray  # the nodes of the known sets inside the path's set
    needed: np.ndarray  # scratch [group of lanes]
    state: np.ndarray  # the depth, and the sets of the goal's size that were reached
    work: np.ndarray  # [depth, (sets, rows moved, cells scored)]


class Walk(NamedTuple):
    """All that one task needs."""

    variables: Variables
    goal: Goal
    path: Path
    known: Known
    terms: Terms
    counted: tuple[Rows, Tallies]


@helper
def _is_hopeless(walk: Walk, values: np.ndarray, child: int, least_q: float) -> bool:
    penalty = walk.variables.prices[child] * least_q * (1 - 1e-9)
    ceiling = values[FIT, child] - penalty - walk.goal.arc_penalty * walk.goal.size + walk.goal.margin
    return (penalty > values[ROOM, child]) | (ceiling < values[BEST, child])


@helper
def _penalty_room(walk: Walk, entropy: float, bit: int) -> float:
    """Adding a parent gains no more than an entropy, and brings the share 1 - 1/r of a set's penalty."""
    if walk.terms.formula.set_term != PENALTY:
        return np.inf
    return (entropy + walk.goal.margin) / (1 - 1 / walk.variables.arities[bit])


@helper
def _admit(walk: Walk, depth: int, bit: int, least_q: float) -> int:
    """List the children that go on with one more parent, and return their number."""
    variables, path, count = walk.variables, walk.path, 0
    old, new, admitted = path.values[depth], path.values[depth + 1], path.children[depth + 1]
    last, left = path.steps[depth, BIT], walk.goal.size - depth - 1
    for child in path.children[depth, : path.steps[depth, CHILDREN]]:
        needs = variables.needs[child]
        if not variables.allowed[child, bit] or needs[last] > needs[bit + 1] or needs[bit] > left:
            continue
        new[BEST, child], new[FIT, child], new[ROOM, child] = (
            old[BEST, child],
            old[FIT, child],
            old[ROOM, child],
        )
        if needs[bit + 1] == needs[bit]:
            entropy = min(old[ENTROPY, child], old[ENTROPY, bit])
            new[ROOM, child] = min(old[ROOM, child], _penalty_room(walk, entropy, bit))
        fits = path.sizes[depth + 1, 0] + variables.log_arities[child] <= walk.goal.max_log_q
        admitted[count] = child
        count += fits and not _is_hopeless(walk, new, child, least_q)
    if count == 0:
        return 0
    path.steps[depth + 1, INSIDE] = descend(
        walk.known, path.inside, path.steps[depth, INSIDE], bit, new[BEST]
    )
    kept = 0
    for child in admitted[:count]:
        admitted[kept] = child
        kept += not _is_hopeless(walk, new, child, least_q)
    return kept


@helper
def _step(walk: Walk, depth: int, place: int) -> bool:
    """Add the option at that place to the path, and count, unless no child wants it."""
    path, (tasks, task) = walk.path, walk.goal.share[depth + 1]
    bit, step = as_int(path.options[depth, place]), path.steps[depth + 1]
    step[BIT], step[LOWER], step[UPPER] = bit, path.steps[depth, LOWER], path.steps[depth, UPPER]
    step[LOWER + (bit >> 6)] |= 1 << (bit & 63)
    if tasks > 1:
        mixed = 0
        for earlier in range(depth + 1):
            mixed = (mixed + path.steps[earlier + 1, BIT]) * 0x2545F4914F6CDD1D
        if mixed >> 40 & tasks - 1 != task:
            return False
    path.sizes[depth + 1, 0] = path.sizes[depth, 0] + walk.variables.log_arities[bit]
    path.sizes[depth + 1, 1] = path.sizes[depth, 1] * walk.variables.arities[bit]
    path.work[depth + 1, 0] += 1
    step[CHILDREN] = _admit(walk, depth, bit, path.sizes[depth + 1, 1] * path.least[depth, place])
    if step[CHILDREN] == 0:
        return False
    rows, tallies = walk.counted
    mark_groups(rows, path.children[depth + 1, : step[CHILDREN]], path.needed)
    if depth + 1 < walk.goal.size:
        mark_groups(rows, path.options[depth, :place], path.needed)
    path.work[depth + 1, 1] += split(rows, tallies, depth, bit, path.needed)
    path.work[depth + 1, 2] += tallies.cells[depth + 1] * (
        step[CHILDREN] + place * (depth + 1 < walk.goal.size)
    )
    return True


@routine
def _own_sums(walk: Walk, depth: int, table: int) -> tuple[int, int]:
    tallies = walk.counted[1]
    return cell_sums(
        walk.terms, table, walk.path.sizes[depth, 0], tallies.totals[depth, : tallies.cells[depth]]
    )


@helper
def _note_entropies(walk: Walk, depth: int, offered: np.ndarray) -> None:
    """Under a penalised likelihood, the cell terms are c ln c."""
    path, own = walk.path, _own_sums(walk, depth, as_int(0))[1]
    entropies = path.values[depth, ENTROPY]
    fill(entropies, np.inf)
    for bits in (offered, path.children[depth, : path.steps[depth, CHILDREN]]):
        for bit in bits:
            if entropies[bit] == np.inf:
                joint = family_sums(walk.terms, walk.counted, depth, bit, 0.0)[1]
                entropies[bit] = (own - joint) * walk.terms.grids[1] - walk.variables.floors[bit]


@helper
def _limit_fits(walk: Walk, depth: int) -> None:
    """What the cells of the path's set pay however they are split, where no penalty says so."""
    variables, path, terms = walk.variables, walk.path, walk.terms
    log_q, plain = path.sizes[depth, 0], _own_sums(walk, depth, as_int(0))
    for child in path.children[depth, : path.steps[depth, CHILDREN]]:
        if terms.formula.cell_term == SHARED_PRIOR:
            occupied = family_sums(terms, walk.counted, depth, child, log_q + variables.log_arities[child])[0]
            fit = -occupied * math.log(variables.arities[child])
        else:
            table = variables.tables[child]
            given = set_score(terms, table, log_q, _own_sums(walk, depth, table))
            fit = set_score(terms, 0, log_q, plain) - given
        lone = plain[0] == walk.goal.lone_cells and variables.needs[child, path.steps[depth, BIT]] == 0
        path.values[depth, FIT, child] = -np.inf if lone else fit


@routine
def _open(walk: Walk, depth: int, offered: np.ndarray) -> None:
    """Bound the children, and choose among the offered bits those that are worth adding."""
    variables, path, left = walk.variables, walk.path, walk.goal.size - depth - 1
    if walk.terms.formula.set_term == PENALTY:
        _note_entropies(walk, depth, offered)
    elif walk.goal.margin < np.inf:
        _limit_fits(walk, depth)
    price, smallest, count, needy = np.inf, np.inf, 0, False
    for child in path.children[depth, : path.steps[depth, CHILDREN]]:
        price = min(price, variables.prices[child] * (1 - 1e-9))
        needy |= variables.needs[child, path.steps[depth, BIT]] > 0
    for bit in offered:
        smallest = min(smallest, variables.arities[bit])
    penalty, smallest = price * path.sizes[depth, 1] * smallest**left, np.inf
    for bit in offered:
        arity = variables.arities[bit]
        if needy or not penalty * arity > _penalty_room(walk, path.values[depth, ENTROPY, bit], bit):
            path.options[depth, count], path.least[depth, count] = bit, smallest**left
            count, smallest = count + 1, min(smallest, arity)
    path.steps[depth, OPTIONS], path.steps[depth, NEXT] = count, left


@routine
def _emit(walk: Walk, out: np.ndarray) -> int:
    """Score the families of a set of the goal's size. Returns how many beat their subsets."""
    variables, goal, path, terms, count = walk.variables, walk.goal, walk.path, walk.terms, 0
    step, log_q, table, given = path.steps[goal.size], path.sizes[goal.size, 0], -1, 0.0
    for child in path.children[goal.size, : step[CHILDREN]]:
        if variables.tables[child] != table:
            table = variables.tables[child]
            given = set_score(terms, table, log_q, _own_sums(walk, goal.size, table))
        joint_log_q = log_q + variables.log_arities[child]
        sums = family_sums(terms, walk.counted, goal.size, child, joint_log_q)
        score = set_score(terms, 0, joint_log_q, sums) - given - goal.arc_penalty * goal.size
        if score + goal.slack > path.values[goal.size, BEST, child]:
            family = out[count]
            family.child, family.parents, family.upper, family.score = child, step[LOWER], step[UPPER], score
            count += 1
    path.state[1] += 1
    return count


@kernel
def advance(walk: Walk, steps: int, out: np.ndarray) -> int:
    """Walk on for so many steps, and return the number of families written. It ends at a depth of -1."""
    path, size, count = walk.path, walk.goal.size, 0
    depth = path.state[0]
    if path.steps[0, INSIDE] == 0:
        path.steps[0, INSIDE] = 1
        count_all(*walk.counted)
        offer(walk.known, len(walk.known.keys), path.values[0, BEST])
        if size == 0:
            count, depth = _emit(walk, out), -1
        else:
            _open(walk, depth, path.options[0])
    while depth >= 0 and steps > 0 and count + len(walk.variables.arities) <= len(out):
        place, steps = path.steps[depth, NEXT], steps - 1
        path.steps[depth, NEXT] += 1
        if place >= path.steps[depth, OPTIONS]:
            depth -= 1
        elif _step(walk, depth, place):
            if depth + 1 == size:
                count += _emit(walk, out[count:])
            else:
                depth += 1
                _open(walk, depth, path.options[depth - 1, :place])
    path.state[0] = depth
    return count
