"""What the score loses when the optimal ordering is rotated, or two of its variables swap places."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.records import Outcome
from bene_ooc.experiments.report import Report
from bene_ooc.queries.finished import FinishedRun
from bene_ooc.writers import pictures

KEYS: dict[str, Any] = {}


def conduct(experiment: Experiment, report: Report) -> None:
    table: list[dict[str, Any]] = []
    for number, outcome in enumerate(experiment.sweep(keep_tables=True), 1):
        ordering = outcome.result.ordering
        pairs = list(combinations(range(len(ordering)), 2))
        losses = experiment.derived(outcome, "orderings", partial(_losses, experiment, outcome))
        rotations, swaps = losses[: len(ordering)], losses[len(ordering) :]
        changes: list[tuple[Any, ...]] = [
            ("rotation", shift, None, None) for shift in range(1, len(ordering))
        ]
        changes += [("swap", j - i, ordering[i], ordering[j]) for i, j in pairs]
        table += [
            {
                "data": str(outcome.run),
                "change": change,
                "distance": distance,
                "first": a,
                "second": b,
                "score": outcome.result.score - loss,
                "loss": loss,
            }
            for (change, distance, a, b), loss in zip(changes, losses[1:].tolist(), strict=True)
        ]
        report.heading(outcome.run)
        if not pairs:
            continue
        adjacent = swaps[[j == i + 1 for i, j in pairs]]
        report.table(
            ["Change", "Count", "Lose nothing", "Median loss", "Largest loss"],
            (
                [label, len(part), int((part == 0).sum()), f"{np.median(part):.2f}", f"{part.max():.2f}"]
                for label, part in (
                    ("first right rotation", rotations[1:2]),
                    ("rotations", rotations[1:]),
                    ("swaps of neighbours", adjacent),
                    ("swaps", swaps),
                )
            ),
        )
        report.figure(
            f"rotations_{number}",
            "Best score for each rotation",
            partial(_draw_rotations, outcome.result.score, rotations),
        )
        side = 2.6 + 0.2 * len(ordering)
        report.figure(
            f"swaps_{number}",
            "Score lost by each swap",
            partial(_draw_swaps, ordering, swaps),
            (side + 1, side),
        )
    report.write_csv("orderings.csv", table)


def _losses(experiment: Experiment, outcome: Outcome) -> list[float]:
    """For every right rotation from 0 on, then every swap. Infinite where required arcs forbid it."""
    finished = FinishedRun(experiment.config.tables / outcome.name)
    best = finished.columns_of(outcome.result.ordering)
    orderings = [np.roll(best, shift).tolist() for shift in range(len(best))]
    for i, j in combinations(range(len(best)), 2):
        orderings.append(best.copy())
        orderings[-1][i], orderings[-1][j] = best[j], best[i]
    scores = finished.best_networks(orderings)[1].sum(axis=1)
    return (scores[0] - scores).tolist()


def _draw_rotations(optimum: float, losses: np.ndarray, figure: Any) -> None:
    axes = figure.subplots()
    axes.plot(optimum - losses, "o-", markersize=4, label="best network for the ordering")
    axes.axhline(optimum, color="C1", linestyle="--", label="optimum")
    axes.set(xlabel="places by which the optimal ordering is rotated to the right", ylabel="score")
    axes.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(loc="outside upper center", ncols=2)


def _draw_swaps(ordering: list[str], swaps: np.ndarray, figure: Any) -> None:
    from matplotlib.colors import PowerNorm

    grid = np.full((len(ordering), len(ordering)), np.nan)
    grid[np.triu_indices(len(ordering), 1)] = swaps
    axes, (shown, families) = figure.subplots(), pictures.drawable_names(ordering)
    largest = max(1e-9, swaps[np.isfinite(swaps)].max(initial=0))
    image = axes.imshow(grid.T, cmap="viridis", norm=PowerNorm(0.5, 0, largest))
    axes.plot(*np.nonzero(grid == 0), "w.", markersize=4)
    axes.set_xticks(range(len(ordering)), shown.values(), rotation=90, family=families, size=8)
    axes.set_yticks(range(len(ordering)), shown.values(), family=families, size=8)
    axes.set(xlabel="the earlier variable, in the optimal ordering", ylabel="the later variable")
    figure.colorbar(image, label="score lost by the swap (a white dot: none)", shrink=0.8)
