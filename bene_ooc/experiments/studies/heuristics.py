"""Whether exact search is worth it: the optimum beside pgmpy's hill climbing and PC."""

import warnings
from collections import defaultdict
from functools import partial
from statistics import fmean
from typing import Any

from bene_ooc.api import solving
from bene_ooc.experiments import pgmpy_search, schema
from bene_ooc.experiments.config import Config
from bene_ooc.experiments.experiment import Experiment
from bene_ooc.experiments.records import Outcome
from bene_ooc.experiments.report import Report, log_axis
from bene_ooc.model.dataset import Dataset
from bene_ooc.model.errors import BeneWarning, InputError, listing
from bene_ooc.model.graphs import acyclic
from bene_ooc.model.structure import Structure
from bene_ooc.results.evidence import Scorer

_LEVEL = schema.ValueType("a number between 0 and 1", lambda value: type(value) is float and 0 < value < 1)
KEYS = {"significance": (_LEVEL, 0.01)}
_METHODS = ("exact", "hill climbing", "PC")
_MEASURES = {
    "below_optimum": "score below the optimum",
    "shd": "distance from the true network",
    "cpu_seconds": "CPU seconds",
}
_NOT_PASSED_ON = (
    "require",
    "forbid",
    "tiers",
    "constraints",
    "blacklist",
    "whitelist",
    "intervention",
    "arc_penalty",
)

_Means = dict[str, dict[int, dict[tuple[str, str], float | None]]]  # by case, rows, and (measure, method)


def check(config: Config) -> None:
    if others := [score.name for score in config.scores if score.name not in pgmpy_search.SCORE_CLASSES]:
        known = listing(pgmpy_search.SCORE_CLASSES)
        raise InputError(f"learn.score: pgmpy's hill climbing has no {others[0]!r}; choose from {known}")
    if given := [config.keys[key] for key in _NOT_PASSED_ON if config.options.get(key)]:
        raise InputError(f"the heuristics would not get {given[0]}, and so solve another problem: remove it")
    pgmpy_search.module("pgmpy.causal_discovery")


def conduct(experiment: Experiment, report: Report) -> None:
    solving.warm_up(experiment.resources)
    origins = {entry.name: (entry.network or entry.path) for entry in experiment.config.data}
    table = []
    for outcome in experiment.sweep():
        run, origin = outcome.run, origins[outcome.run.data]
        if not isinstance(run.source, Dataset):
            raise InputError(f"the heuristics study needs data, and {run.data} holds local scores")
        case = f"{origin.stem if origin else run.data} ({len(run.source.names)} variables)\n{run.variant}"
        shared = {"data": run.data, "case": case, "rows": run.source.rows}
        for method, measured in zip(_METHODS, _measure(experiment, outcome), strict=True):
            table.append({**shared, "method": method, **measured})
    report.write_csv("heuristics.csv", [{**row, "case": row["case"].replace("\n", ", ")} for row in table])
    means = _means(table)
    report.paragraph(
        "Means over the samples of each size. Each cell is exact search / hill climbing / PC. "
        "Every sample is in [heuristics.csv](heuristics.csv)."
    )
    report.table(
        ["Data", "Rows", *(label[0].upper() + label[1:] for label in _MEASURES.values())],
        (
            [case.replace("\n", ", "), rows, *(_cell(values, measure) for measure in _MEASURES)]
            for case, sizes in means.items()
            for rows, values in sizes.items()
        ),
    )
    if means:
        size = (1.5 + 2.6 * len(means), 7.5)
        report.figure("heuristics", "Exact search beside two heuristics", partial(_draw, means), size)


def _measure(experiment: Experiment, outcome: Outcome) -> list[dict[str, Any]]:
    """For each method. PC gives a class, so a member is scored, or else some way to direct its edges."""
    problem, optimum = outcome.problem, outcome.result.score
    names, level = list(problem.source.names), experiment.config.study["significance"]
    answers = [
        {"arcs": outcome.result.arcs, "cpu_seconds": outcome.row["cpu_seconds"]},
        experiment.kept(outcome, "hill_climbing", partial(pgmpy_search.hill_climbing, problem)),
        experiment.kept(outcome, "pc", partial(pgmpy_search.pc, problem, level)),
    ]
    measured = []
    for answer in answers:
        graph = Structure(names, [(a, b) for a, b in answer["arcs"]]).with_two_way_arcs_as_links()
        member = graph.extension() or acyclic(names, graph.arcs + graph.links)
        families = [sorted(map(names.index, member[name])) for name in names]
        score = sum(Scorer(problem.source, problem.score)(v, own) for v, own in enumerate(families))
        with warnings.catch_warnings(action="ignore", category=BeneWarning):  # PC's edges often form no class
            differences = experiment.compare(outcome.run, graph)
        measured.append(
            {
                "score": score,
                "below_optimum": round(optimum - score, 6) + 0.0,
                "shd": differences and differences.shd,
                "arcs": sum(map(len, families)),
                "cpu_seconds": answer["cpu_seconds"],
            }
        )
    return measured


def _means(table: list[dict[str, Any]]) -> _Means:
    samples = defaultdict(list)
    for row in table:
        samples[row["case"], row["rows"], row["method"]].append(row)
    means: _Means = {row["case"]: {} for row in table}
    for (case, size, method), rows in sorted(samples.items()):
        for measure in _MEASURES:
            values = [row[measure] for row in rows]
            means[case].setdefault(size, {})[measure, method] = None if None in values else fmean(values)
    return means


def _cell(values: dict[tuple[str, str], float | None], measure: str) -> str:
    digits = 2 if measure == "cpu_seconds" else 1
    means = [values[measure, method] for method in _METHODS]
    return " / ".join("-" if mean is None else f"{mean:,.{digits}f}" for mean in means)


def _draw(means: _Means, figure: Any) -> None:
    grid = figure.subplots(len(_MEASURES), len(means), sharex="col", squeeze=False)
    for column, (case, sizes) in zip(grid.T, means.items(), strict=True):
        column[0].set_title(case, size=10)
        column[-1].set_xlabel("rows")
        for axes, measure in zip(column, _MEASURES, strict=True):
            for method, marker in zip(_METHODS, "os^", strict=True):
                values = [each[measure, method] for each in sizes.values()]
                axes.plot(list(sizes), values, marker=marker, markersize=4, label=method, clip_on=False)
            log_axis(axes, "x")
            axes.grid(alpha=0.3)
        column[0].set_yscale("symlog", linthresh=1)
        column[0].yaxis.set_major_formatter(lambda value, _: f"{value:g}")
        column[0].set_ylim(top=2 * max(column[0].get_ylim()[1], 1))
        log_axis(column[2], "y")
        for axes in column[:2]:
            axes.set_ylim(bottom=min(0, axes.dataLim.ymin))
    for axes, label in zip(grid[:, 0], _MEASURES.values(), strict=True):
        axes.set_ylabel(label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
