"""The program as HiGHS takes it: a column per family, a row per child, and a row per cut."""

from typing import Any

import numpy as np

from bene_ooc.bounds.program import cuts as cutting
from bene_ooc.bounds.program.choices import Choices
from bene_ooc.model.given import sizes_of

TOLERANCE = 1e-6  # on the score of a component
_OPTIONS: dict[str, Any] = {"output_flag": False, "presolve": "off", "parallel": "off"}
_ENTRIES_AT_A_TIME = 1 << 22


def new_model(columns: Choices, tops: np.ndarray) -> Any:
    """It minimises the loss against each child's top score, since small costs keep their digits."""
    import highspy

    model, count = highspy.Highs(), len(columns)
    for option, value in _OPTIONS.items():
        model.setOptionValue(option, value)
    model.addRows(columns.n, np.ones(columns.n), np.ones(columns.n), 0, [], [], [])
    costs, rows = tops[columns.children] - columns.scores, columns.children.astype(np.int32)
    model.addCols(
        count, costs, np.zeros(count), np.full(count, np.inf), count, np.arange(count), rows, np.ones(count)
    )
    return model


def add_cuts(model: Any, columns: Choices, cuts: np.ndarray) -> np.ndarray:
    """Each in the shorter of its two forms. Returns whether that one counts the other families."""
    turned, step = np.zeros(len(cuts), bool), 1 + _ENTRIES_AT_A_TIME // len(columns)
    for start in range(0, len(cuts), step):
        part = cuts[start : start + step]
        few, many = cutting.sides(part, columns)
        turned[start : start + step] = other = many.sum(axis=1) < few.sum(axis=1)
        lower = np.where(other, -np.inf, part[:, 2])
        upper = np.where(other, sizes_of(part[:, :2].copy()) - part[:, 2], np.inf)
        model.addRows(len(part), lower, upper, *_sparse(np.where(other[:, None], many, few)))
    return turned


def add_columns(model: Any, columns: Choices, tops: np.ndarray, cuts: np.ndarray, turned: np.ndarray) -> None:
    few, many = cutting.sides(cuts, columns)
    entries = np.vstack(
        (np.arange(columns.n)[:, None] == columns.children, np.where(turned[:, None], many, few))
    )
    costs, count = tops[columns.children] - columns.scores, len(columns)
    model.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(entries.T))


def _sparse(entries: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    major, minor = np.nonzero(entries)
    starts = np.searchsorted(major, np.arange(len(entries)))
    return len(minor), starts.astype(np.int32), minor.astype(np.int32), np.ones(len(minor))
