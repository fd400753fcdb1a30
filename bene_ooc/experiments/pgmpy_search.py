"""pgmpy's hill climbing and PC, on our data."""

import time
from typing import Any

import numpy as np

from bene_ooc.model.dataset import Dataset
from bene_ooc.model.errors import import_extra
from bene_ooc.problem import Problem

SCORE_CLASSES = {"bdeu": "BDeu", "bic": "BIC", "aic": "AIC", "k2": "K2"}


def module(name: str) -> Any:
    return import_extra(name, "pgmpy", "the heuristics study, with a version from 1.1 on,")


def hill_climbing(problem: Problem) -> dict[str, Any]:
    """One climb from the empty graph, with pgmpy's defaults and its own code for our score."""
    assert problem.score is not None
    frame = _frame(problem.data)
    kind = getattr(module("pgmpy.structure_score"), SCORE_CLASSES[problem.score.name])
    score = kind(frame, *problem.score.parameters.values())
    search = module("pgmpy.causal_discovery").HillClimbSearch(
        score, max_indegree=problem.constraints.max_parents, return_type="dag", show_progress=False
    )
    return _timed(search, frame)


def pc(problem: Problem, significance: float) -> dict[str, Any]:
    """The order-independent variant, with chi-squared tests."""
    search = module("pgmpy.causal_discovery").PC(
        "stable", "chi_square", significance_level=significance, n_jobs=1, show_progress=False
    )
    return _timed(search, _frame(problem.data))


def _frame(data: Dataset) -> Any:
    """Constant columns are left out, as we leave them out: PC would join them to all others."""
    codes = np.repeat(data.columns, data.weights, axis=1)
    frame = module("pandas").DataFrame(codes.T, columns=list(data.names))
    return frame.loc[:, frame.nunique() > 1].astype("category")


def _timed(search: Any, frame: Any) -> dict[str, Any]:
    """An edge without a direction is an arc each way."""
    start = time.process_time()
    edges = search.fit(frame).causal_graph_.edges() if frame.shape[1] > 1 else []
    seconds = round(time.process_time() - start, 3)
    return {"cpu_seconds": seconds, "arcs": sorted(map(list, edges))}
