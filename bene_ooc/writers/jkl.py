"""The change points of a run as a .jkl file: the only parent sets that an exact solver needs."""

import re
from collections.abc import Iterator

import numpy as np

from bene_ooc.model.given import parent_words, to_masks
from bene_ooc.model.naming import renamed_for
from bene_ooc.queries.finished import FinishedRun


def jkl_lines(run: FinishedRun) -> Iterator[str]:
    problem, columns = run.problem, run.problem.source.names
    renamed = renamed_for("a .jkl file", columns, lambda name: re.sub(r"\s|^#", "_", name))
    names = [renamed[name] for name in columns]
    counts = sum(
        (np.bincount(part["child"], minlength=problem.n) for part in run.change_points()),
        np.zeros(problem.n, int),
    )
    yield f"{len(names)}\n"
    for column, name in enumerate(names):
        if column not in problem.variables:  # a constant
            yield f"{name} 1\n0.0 0\n"
            continue
        child = problem.variables.index(column)
        yield f"{name} {counts[child]}\n"
        for part in run.change_points(range(child, child + 1)):
            own = part[part["child"] == child]
            for mask, score in zip(to_masks(parent_words(own)), own["score"].tolist(), strict=True):
                parents = [names[parent] for parent in problem.to_columns(mask)]
                yield " ".join([repr(score), str(len(parents)), *parents]) + "\n"
