"""A large optimal network: its picture, and how near a time-limited greedy search comes."""

from functools import partial
from typing import Any

import numpy as np

from bene_ooc.experiments import schema
from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.greedy import GreedySearch
from bene_ooc.experiments.records import Outcome
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.writers import pictures

KEYS = {"greedy_seconds": (schema.POSITIVE, 60), "seed": (schema.WHOLE, 0)}


def conduct(experiment: Experiment, report: Report) -> None:
    for number, outcome in enumerate(experiment.sweep(), 1):
        times, scores = experiment.derived(outcome, "greedy", partial(_climbs, experiment, outcome)).T
        optimum = outcome.result.score
        outcome.row.update(greedy_score=float(scores.max()), greedy_climbs=len(scores))
        report.heading(outcome.run)
        report.table(
            ["Search", "Score", "Below the optimum", "Seconds"],
            [
                ["exact", f"{optimum:.4f}", 0, outcome.row["seconds"]],
                [
                    f"greedy, best of {len(scores):,} climbs",
                    f"{scores.max():.4f}",
                    f"{optimum - scores.max():.4f}",
                    f"{times[-1]:.0f}",
                ],
            ],
        )
        report.picture(
            f"network_{number}.svg",
            f"The optimal network of {outcome.run.data}",
            pictures.to_svg(outcome.result),
        )
        report.figure(
            f"greedy_{number}", "Greedy search beside the optimum", partial(_draw, times, scores, optimum)
        )


def _climbs(experiment: Experiment, outcome: Outcome) -> list[Any]:
    seconds, seed = experiment.config.study["greedy_seconds"], experiment.config.study["seed"]
    experiment.progress.note(f"Greedy search for {seconds:g} s.")
    return GreedySearch(outcome.problem, seed).run(seconds)


def _draw(times: np.ndarray, scores: np.ndarray, optimum: float, figure: Any) -> None:
    axes = figure.subplots()
    whole = slice(max(1, len(times) - 1))  # the clock cut the last climb short
    axes.plot(times[whole], scores[whole], ".", color="0.6", markersize=3, label="one greedy climb")
    axes.step(times, np.maximum.accumulate(scores), where="post", label="best greedy so far")
    axes.axhline(optimum, color="C1", linestyle="--", label="optimum")
    log_axis(axes, "x")
    axes.set(xlabel="seconds of greedy search", ylabel="score")
    figure.legend(loc="outside upper center", ncols=3)
