"""Other programs and an earlier release, beside us. None is ever built or installed here."""

import csv
import importlib.util
import json
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from bench.cases import answers, run_case
from bench.measure import Bench, Failed, Measured
from bench.tables import Case, print_table
from bene_ooc.model.dataset import Dataset
from bene_ooc.model.units import format_bytes, format_seconds
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions

_SAME_SCORE = 1e-3
_GOBNILP_SCORES = {"bdeu": "BDeu", "bic": "BIC"}

_CALL = """
import sys, time, bene_ooc
def call():
    start = time.perf_counter()
    bene_ooc.learn(sys.argv[1])
    return time.perf_counter() - start
print(sorted([call() for _ in range(4)][1:])[1])
"""
_CLIMB = """
import json, sys, pandas
from pgmpy.estimators import BDeu, HillClimbSearch
data = pandas.read_csv(sys.argv[1], dtype=str, keep_default_na=False).astype("category")
graph = HillClimbSearch(data).estimate(BDeu(data, equivalent_sample_size=1), show_progress=False)
print(json.dumps({"parents": {name: list(graph.predecessors(name)) for name in graph}}))
"""
_EXACT_SEARCH = """
import json, sys, numpy
from causallearn.search.ScoreBased.ExactSearch import bic_exact_search
data = numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
print(json.dumps(bic_exact_search(data - data.mean(axis=0))[0].tolist()))  # it fits no intercept
"""


def _coded(path: Path) -> tuple[Dataset, np.ndarray]:
    data = load(path, DataOptions())
    assert isinstance(data, Dataset)
    return data, np.repeat(data.columns.T, data.weights, axis=0)


def _rescore(bench: Bench, case: Case, parents: dict[str, list[str]]) -> float:
    """A peer's graph under our formula, so that no difference in the formulas hides one in the graphs."""
    network = bench.work / "theirs.json"
    network.write_text(json.dumps({"parents": parents}))
    score = ["--score", case.option("--score", "bdeu")]
    score += ["--ess", case.option("--ess", "")] * ("--ess" in case.options)
    return bench.once.ours("score", bench.file(case.name), "--network", network, *score, "--json").json[
        "score"
    ]


def _parents(path: Path, matrix: np.ndarray) -> dict[str, list[str]]:
    """From an adjacency matrix with a row per parent."""
    with open(path, newline="") as file:
        names = next(csv.reader(file))
    return {name: [names[parent] for parent in np.flatnonzero(matrix[:, v])] for v, name in enumerate(names)}


def _side_by_side(
    bench: Bench,
    title: str,
    cases: list[Case],
    peer: Callable[[Case], tuple[Measured, float]],
    exact: bool = True,
) -> int:
    """`peer` gives its run and the score of its graph, which must be ours if it is exact."""
    ratios = []

    def cells(case: Case) -> list[object]:
        ours = run_case(bench, case)
        theirs, their_score = peer(case)
        gap = ours.json["score"] - their_score
        if gap < -_SAME_SCORE or (exact and gap > _SAME_SCORE):
            raise Failed(f"its graph scores {their_score:.4f}, and ours {ours.json['score']:.4f}")
        ratios.append(theirs.seconds / ours.seconds)
        return [
            len(ours.json["parents"]),
            f"{ours.json['score']:.4f}" if exact else f"{gap:.1f}",
            *(f"{format_seconds(each.seconds)}, {format_bytes(each.memory)}" for each in (theirs, ours)),
            f"{ratios[-1]:.2f}",
        ]

    columns = [
        "n",
        "Score of both" if exact else "Below the optimum",
        "Its time, RAM",
        "Ours",
        "Times as fast",
    ]
    failures = print_table(title, columns, cases, cells)
    if ratios:
        mean = geometric_mean(ratios)
        print(f"\nGeometric mean of {len(ratios)} of {len(cases)} cases: {mean:.2f} times as fast.")
    return failures


def _alone(bench: Bench, title: str, cases: list[Case], reason: str) -> int:
    return answers(bench, f"{title}: ours alone, as {reason}", cases)


def _program(name: str, place: Path | None) -> str | None:
    """`place` is the program or its folder. Without one, the PATH is searched."""
    if place is None:
        return shutil.which(name)
    if found := shutil.which(place.resolve()) or shutil.which(name, path=f"{place / 'bin'}:{place}"):
        return found
    raise Failed(f"there is no built {name} at {place}")


def run_gobnilp(bench: Bench, case: Case, program: str) -> tuple[Measured, float]:
    path = bench.file(case.name)
    rows, settings, found = (bench.work / f"gobnilp.{suffix}" for suffix in ("dat", "set", "mat"))
    data, codes = _coded(path)
    np.savetxt(rows, np.vstack(([len(levels) for levels in data.levels], codes)), "%d")
    settings.write_text(
        f'gobnilp/scoring/score_type = "{_GOBNILP_SCORES[case.option("--score", "bdeu")]}"\n'
        f"gobnilp/scoring/alpha = {case.option('--ess', '1')}\n"
        f"gobnilp/scoring/palim = {case.option('--max-parents', '-1')}\n"
        "gobnilp/scoring/names = FALSE\n"
        f'gobnilp/outputfile/adjacencymatrix = "{found}"\n'
    )
    theirs = bench.measure([program, f"-g={settings}", "-f=dat", rows])
    if "optimal solution found" not in theirs.output:
        raise Failed("GOBNILP proved no optimum")
    return theirs, _rescore(bench, case, _parents(path, np.loadtxt(found)))


def gobnilp(bench: Bench, title: str, cases: list[Case], place: Path | None) -> int:
    if not (program := _program("gobnilp", place)):
        return _alone(bench, title, cases, "--gobnilp was not given")
    return _side_by_side(bench, title, cases, lambda case: run_gobnilp(bench, case, program))


def causal_learn(bench: Bench, title: str, cases: list[Case]) -> int:
    def peer(case: Case) -> tuple[Measured, float]:
        path = bench.file(case.name)
        theirs = bench.python("-c", _EXACT_SEARCH, path)
        return theirs, _rescore(bench, case, _parents(path, np.array(json.loads(theirs.output))))

    if not importlib.util.find_spec("causallearn"):
        return _alone(bench, title, cases, "causal-learn is not installed")
    return _side_by_side(bench, title, cases, peer)


def hill_climbing(bench: Bench, title: str, cases: list[Case]) -> int:
    def peer(case: Case) -> tuple[Measured, float]:
        theirs = bench.once.python("-c", _CLIMB, bench.file(case.name))
        return theirs, _rescore(bench, case, theirs.json["parents"])

    if not importlib.util.find_spec("pgmpy"):
        return _alone(bench, title, cases, "pgmpy is not installed")
    return _side_by_side(bench, title, cases, peer, exact=False)


def earlier_release(bench: Bench, title: str, cases: list[Case], place: Path | None) -> int:
    if place is None:
        return _alone(bench, title, cases, "--earlier was not given")
    if not (place / "bene_ooc" / "__main__.py").exists():  # or the installed package would stand in for it
        raise Failed(f"{place} is no checkout: it has no folder bene_ooc")
    earlier = replace(bench, package=place.resolve())

    def peer(case: Case) -> tuple[Measured, float]:
        theirs = run_case(earlier, case)
        return theirs, theirs.json["score"]

    return _side_by_side(bench, title, cases, peer)


def bene(bench: Bench, title: str, cases: list[Case], place: Path | None) -> int:
    if not (script := _program("data2net.sh", place)):
        return _alone(bench, title, cases, "--bene was not given")

    def cells(case: Case) -> list[object]:
        path = bench.file(case.name)
        description, rows, tables = (bench.work / name for name in ("data.vd", "data.idt", "bene"))
        data, codes = _coded(path)
        description.write_text(
            "".join("\t".join([name, *own]) + "\n" for name, own in zip(data.names, data.levels, strict=True))
        )
        np.savetxt(rows, codes, "%d", "\t")
        try:
            theirs = bench.once.measure([script, description, rows, 1, tables])
            disk = sum(file.stat().st_size for file in tables.iterdir())
        finally:
            shutil.rmtree(tables, ignore_errors=True)
        two, one = (bench.learn(path, "--workers", workers) for workers in (2, 1))
        their_score = float(theirs.output.split()[-1])
        if abs(their_score / two.json["score"] - 1) > 1e-5:  # bene adds in single precision
            raise Failed(f"bene finds {their_score}, and we find {two.json['score']}")
        call = float(bench.once.python("-c", _CALL, path).output)
        kept = bench.once.learn(path, "--run-dir", bench.run_dir).json["run"]["disk_bytes"]
        return [
            f"{format_seconds(theirs.seconds)}, {format_bytes(theirs.memory)}, {format_bytes(disk)}",
            *(
                f"{format_seconds(seconds)} ({theirs.seconds / seconds:.0f}x)"
                for seconds in (two.seconds, one.seconds, call)
            ),
            f"{format_bytes(two.memory)} ({two.memory / theirs.memory:.1f})",
            f"{format_bytes(kept)} ({kept / disk:.2f})",
        ]

    columns = [
        "bene: time, RAM, disk",
        "Two workers",
        "One worker",
        "A call in Python",
        "Our RAM",
        "Our disk",
    ]
    return print_table(title, columns, cases, cells)
