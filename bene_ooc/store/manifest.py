"""A problem and its layout as a manifest, and back."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from bene_ooc.model.constraints import Constraints
from bene_ooc.model.dataset import Dataset
from bene_ooc.model.errors import DamagedError, InputError, RunError
from bene_ooc.problem import Problem
from bene_ooc.runtime.job import Job, Layout
from bene_ooc.scores.catalog import Score
from bene_ooc.store import directory
from bene_ooc.store.blocks import Store
from bene_ooc.store.directory import Manifest
from bene_ooc.store.source import read_source


def describe(problem: Problem) -> dict[str, Any]:
    """All that decides the answer."""
    source, constraints = problem.source, problem.constraints
    return {
        "data": source.digest,
        "names": list(source.names),
        "rows": source.rows if isinstance(source, Dataset) else None,
        "score": problem.score and problem.score.name,
        "ess": problem.score and problem.score.ess,
        "max_parents": constraints.max_parents,
        "allowed": list(constraints.allowed),
        "required": list(constraints.required),
    }


def build(problem: Problem, layout: Layout) -> Manifest:
    return directory.new_manifest(describe(problem), {**asdict(layout), "variables": list(problem.variables)})


def layout_of(manifest: Manifest) -> Layout:
    return Layout(**{key: value for key, value in manifest["layout"].items() if key != "variables"})


def check_same(root: Path, manifest: Manifest, problem: Problem) -> None:
    """Refuse a directory that was made for another problem, saying what differs."""
    theirs, ours = manifest["problem"], describe(problem)
    differences = [
        f"{option} {theirs[key]}, not {ours[key]}".lower()
        for key, option in (("score", "--score"), ("ess", "--ess"), ("max_parents", "--max-parents"))
        if theirs[key] != ours[key]
    ]
    if theirs["data"] != ours["data"]:
        shapes = [f"{len(side['names'])} columns and {side['rows'] or 'no'} rows" for side in (theirs, ours)]
        same = "the same shape, other names or values"
        differences.append(f"other data ({same if shapes[0] == shapes[1] else ', not '.join(shapes)})")
    elif any(theirs[key] != ours[key] for key in ("allowed", "required")):
        differences.append("other constraints (required arcs, forbidden arcs or tiers)")
    if differences:
        raise InputError(
            f"{root} holds a run with {'; '.join(differences)}: "
            "use another --run-dir, or continue that run with `bene-ooc resume`"
        )


def open_job(root: Path, capacity: int = 0) -> Job:
    """A run from its directory alone."""
    manifest = directory.read_manifest(root)
    store, stored = Store(root, manifest["fingerprint"]), manifest["problem"]
    try:
        source = read_source(store)
    except DamagedError as error:
        raise RunError(f"{root}: {error}; the run's `bene-ooc learn` command writes it again") from error
    score = stored["score"] and Score(stored["score"], stored["ess"])
    constraints = Constraints(tuple(stored["allowed"]), tuple(stored["required"]), stored["max_parents"])
    problem = Problem(source, score, constraints, manifest["layout"]["variables"])
    return Job(problem, layout_of(manifest), store, capacity)
