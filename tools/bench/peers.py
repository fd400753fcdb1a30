"""bene and pgmpy's hill climbing, beside us. Neither is ever built or installed here."""

import importlib.util
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.measure import Bench, Failed, print_header, print_row
from bene_ooc.model.dataset import Dataset
from bene_ooc.model.units import format_bytes, format_seconds
from bene_ooc.readers.load import load
from bene_ooc.readers.options import DataOptions

DATA = ("letter", "vehicle", "segment")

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


def _for_bene(path: Path, folder: Path) -> tuple[Path, Path]:
    data = load(path, DataOptions())
    assert isinstance(data, Dataset)
    description, rows = folder / "data.vd", folder / "data.idt"
    description.write_text(
        "".join("\t".join([name, *own]) + "\n" for name, own in zip(data.names, data.levels, strict=True))
    )
    np.savetxt(rows, np.repeat(data.columns.T, data.weights, axis=0), "%d", "\t")
    return description, rows


def against_bene(bench: Bench, folder: Path | None, names: tuple[str, ...] = DATA) -> None:
    script = shutil.which("data2net.sh", path=folder and f"{folder / 'bin'}:{folder}")
    if not script:
        print("\nbene was not found: give its folder with --bene.")
        return
    columns = [
        "Data",
        "bene: time, RAM, disk",
        "Two workers",
        "One worker",
        "A call in Python",
        "Our RAM",
        "Our disk",
    ]
    print_header("Against bene (times as fast; shares of its RAM and disk)", columns)
    for name in names:
        path, tables = bench.file(name), bench.work / "bene"
        theirs = replace(bench, repeats=1).measure([script, *_for_bene(path, bench.work), 1, tables])
        disk = sum(file.stat().st_size for file in tables.iterdir())
        shutil.rmtree(tables)
        two, one = (bench.learn(path, "--workers", workers) for workers in (2, 1))
        if (
            abs(float(theirs.output.split()[-1]) / two.json["score"] - 1) > 1e-5
        ):  # bene adds in single precision
            raise Failed(f"on {name}, bene finds {theirs.output.split()[-1]} and we find {two.json['score']}")
        call = float(replace(bench, repeats=1).measure([sys.executable, "-c", _CALL, path]).output)
        kept = bench.learn(path, "--run-dir", bench.run_dir).json["run"]["disk_bytes"]
        print_row(
            name,
            f"{format_seconds(theirs.seconds)}, {format_bytes(theirs.memory)}, {format_bytes(disk)}",
            *(
                f"{format_seconds(seconds)} ({theirs.seconds / seconds:.0f}x)"
                for seconds in (two.seconds, one.seconds, call)
            ),
            f"{format_bytes(two.memory)} ({two.memory / theirs.memory:.1f})",
            f"{format_bytes(kept)} ({kept / disk:.2f})",
        )


def against_hill_climbing(bench: Bench, names: tuple[str, ...] = (*DATA, "flags")) -> None:
    if not importlib.util.find_spec("pgmpy"):
        print("\npgmpy is not installed, so its hill climbing is left out.")
        return
    print_header(
        "Against pgmpy's hill climbing, BDeu",
        ["Data", "Its time", "Its RAM", "Below the optimum", "Our time", "Our RAM"],
    )
    for name in names:
        path, found = bench.file(name), bench.work / "climbed.json"
        theirs, ours = (
            replace(bench, repeats=1).measure([sys.executable, "-c", _CLIMB, path]),
            bench.learn(path),
        )
        found.write_text(json.dumps(theirs.json))
        gap = (
            ours.json["score"]
            - replace(bench, repeats=1).ours("score", path, "--network", found, "--json").json["score"]
        )
        if gap < -1e-4:
            raise Failed(f"on {name}, hill climbing beats our optimum by {-gap}")
        cells = [(format_seconds(each.seconds), format_bytes(each.memory)) for each in (theirs, ours)]
        print_row(name, *cells[0], f"{gap:.1f}", *cells[1])
