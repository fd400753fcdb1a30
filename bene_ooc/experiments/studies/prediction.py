"""How well optimal structures predict, on samples drawn from a learned network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bene_ooc.experiments import schema
from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.inputs import draw_rows
from bene_ooc.experiments.records import Outcome
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.model.dataset import Dataset, merge_rows, row_keys
from bene_ooc.model.errors import InputError
from bene_ooc.scores.names import SCORES
from bene_ooc.scores.registry import parse_score, score_class

_SCORE = schema.ValueType(
    "the name of a score for discrete data",
    lambda name: isinstance(name, str) and name.lower() in SCORES and not score_class(name).continuous,
)
_SIZES = schema.list_of(schema.COUNT)
KEYS = {
    "sizes": (
        _SIZES._replace(accepts=lambda sizes: _SIZES.accepts(sizes) and bool(sizes)),
        [10, 100, 1000, 10000],
    ),
    "repeats": (schema.COUNT, 100),
    "test_rows": (schema.COUNT, 100),
    "scores": (schema.list_of(_SCORE), ["bdeu", "bic"]),
    "parameter_ess": (schema.POSITIVE, 1.0),
    "seed": (schema.WHOLE, 0),
}
_TRUE = "generating structure"


def conduct(experiment: Experiment, report: Report) -> None:
    study, table = experiment.config.study, []
    for number, truth in enumerate(experiment.sweep(), 1):
        if not isinstance(truth.problem.source, Dataset):
            raise InputError(
                f"the prediction study needs discrete data and a score for it, which {truth.run} lacks"
            )
        sizes, chances = sorted(set(study["sizes"])), _predict_all(experiment, truth)
        means = {label: np.nanmean(values, axis=1) for label, values in chances.items()}
        report.heading(truth.run)
        report.paragraph(
            f"Mean probability of {study['test_rows']} fresh rows, over {study['repeats']} training sets."
        )
        report.figure(
            f"prediction_{number}",
            "Prediction against training rows",
            partial(_draw, sizes, chances),
            (10, 4.2),
        )
        report.table(
            ["Training rows", *means],
            ([size, *(f"{m[i]:.5g}" for m in means.values())] for i, size in enumerate(sizes)),
        )
        table += [
            {
                "data": str(truth.run),
                "training_rows": size,
                "structure": label,
                "mean_probability": float(mean[i]),
            }
            for i, size in enumerate(sizes)
            for label, mean in means.items()
        ]
    report.write_csv("prediction.csv", table)


def _predict_all(experiment: Experiment, truth: Outcome) -> dict[str, np.ndarray]:
    """For each structure, the mean probability by [size, repeat]. A failed run leaves NaN."""
    study, data = experiment.config.study, truth.problem.data
    sizes, scores = sorted(set(study["sizes"])), [parse_score(name, {}) for name in study["scores"]]
    chances = {label: np.full((len(sizes), study["repeats"]), np.nan) for label in (*map(str, scores), _TRUE)}
    tables = {name: truth.result.probabilities(name).cumsum(axis=-1) for name in data.names}
    experiment.progress.begin("training sets", chances[_TRUE].size)
    for i, repeat in product(range(len(sizes)), range(study["repeats"])):
        random = np.random.default_rng([study["seed"], sizes[i], repeat])
        rows, test = (
            draw_rows(truth.result.parents, tables, truth.result.ordering, count, random)
            for count in (sizes[i], study["test_rows"])
        )
        training = Dataset(data.names, data.levels, *merge_rows(rows, np.ones(sizes[i], np.int64)))
        predict = partial(mean_probability, training, test, study["parameter_ess"])
        chances[_TRUE][i, repeat] = predict(truth.result.parents)
        for score in scores:
            if outcome := experiment.carry_out(
                replace(
                    truth.run,
                    source=training,
                    score=score,
                    tags={"training_rows": sizes[i], "repeat": repeat},
                )
            ):
                chances[str(score)][i, repeat] = outcome.row["mean_probability"] = predict(
                    outcome.result.parents
                )
        experiment.progress.advance(1)
    experiment.progress.end()
    return chances


def mean_probability(
    training: Dataset, test: np.ndarray, ess: float, parents: Mapping[str, Sequence[str]]
) -> float:
    """The mean over the test rows of P(row | training data, structure), under a BDeu prior."""
    both, known = np.concatenate((training.columns, test), axis=1), len(training.weights)

    def pseudo_counts(variables: list[int]) -> np.ndarray:
        cells = np.unique(row_keys(both, training.arities, variables)[0], return_inverse=True)[1]
        counts = np.bincount(cells[:known], training.weights, minlength=len(cells))
        return counts[cells[known:]] + ess / np.prod([float(training.arities[v]) for v in variables])

    chances = np.ones(test.shape[1])
    for child, name in enumerate(training.names):
        given = [training.names.index(parent) for parent in parents[name]]
        chances *= pseudo_counts([*given, child]) / pseudo_counts(given)
    return float(chances.mean())


def _draw(sizes: list[int], chances: dict[str, np.ndarray], figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    for label, values in chances.items():
        left.plot(sizes, np.nanmean(values, axis=1), "o-", markersize=4, label=label)
        gaps = values - chances[_TRUE]
        errors = np.nanstd(gaps, axis=1) / np.sqrt(gaps.shape[1])
        right.errorbar(sizes, np.nanmean(gaps, axis=1), errors, fmt="o-", markersize=4, capsize=2)
    left.set(xlabel="training rows", ylabel="mean predictive probability")
    right.set(xlabel="training rows", ylabel="gain over the generating structure\n(with its standard error)")
    left.legend()
    for axes in (left, right):
        log_axis(axes, "x")
