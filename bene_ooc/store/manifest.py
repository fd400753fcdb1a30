"""A problem, its layout and its query as a manifest, and back."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bene_ooc.model.constraints import Constraints
from bene_ooc.model.errors import DamagedError, InputError, RunError
from bene_ooc.problem import Problem
from bene_ooc.scores.protocol import Score
from bene_ooc.scores.registry import describe_score, parse_score
from bene_ooc.store import directory
from bene_ooc.store.blocks import Store
from bene_ooc.store.directory import Manifest
from bene_ooc.store.layout import FORMAT_1_KEYS, Layout
from bene_ooc.store.source import read_source

_SHAPE = ("data", "names", "rows")
_ARCS = ("allowed", "required")
_FORMAT_1_PROBLEM = {*_SHAPE, *_ARCS, "score", "ess", "max_parents"}
_FORMAT_1_SCORES = (None, "bdeu", "bic", "aic", "hqc", "k2", "bdq", "fnml", "qnml")


def describe(problem: Problem, query: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """All that decides the answer. Every fingerprint holds these keys, so new ones stand only where used."""
    source, constraints = problem.source, problem.constraints
    optional = {
        "arc_penalty": problem.arc_penalty,
        "slack": problem.slack,
        "untied": problem.untied,
        "interventions": bool(getattr(source, "targets", ())),
        "query": query,
    }
    return {
        "data": source.digest,
        "names": list(source.names),
        "rows": getattr(source, "rows", None),
        "score": problem.score and problem.score.name,
        **describe_score(problem.score),
        "max_parents": constraints.max_parents,
        "allowed": list(constraints.allowed),
        "required": list(constraints.required),
        **{key: value for key, value in optional.items() if value},
    }


def build(problem: Problem, layout: Layout, query: Mapping[str, Any] | None = None) -> Manifest:
    """A run that needs nothing of format 2 keeps format 1."""
    described, cut = describe(problem, query), layout.to_dict()
    plain = described.keys() == _FORMAT_1_PROBLEM and described["score"] in _FORMAT_1_SCORES
    version = 1 if plain and cut.keys() == set(FORMAT_1_KEYS) else 2
    content = directory.new_manifest(version, described, {**cut, "variables": list(problem.variables)})
    return json.loads(json.dumps(content))


def layout_of(manifest: Manifest) -> Layout:
    return Layout.from_dict(manifest["layout"])


def query_of(manifest: Manifest) -> dict[str, Any]:
    """Empty for the optimum by the five steps."""
    return manifest["problem"].get("query", {})


def score_of(manifest: Manifest) -> Score | None:
    stored = manifest["problem"]
    return stored["score"] and parse_score(stored["score"], stored)


def store_of(root: Path, manifest: Manifest) -> Store:
    return Store(root, manifest["fingerprint"])


def problem_of(root: Path, manifest: Manifest) -> Problem:
    stored = manifest["problem"]
    try:
        source = read_source(store_of(root, manifest))
    except DamagedError as error:
        raise RunError(f"{root}: {error}; the command that began the run writes it again") from error
    constraints = Constraints(tuple(stored["allowed"]), tuple(stored["required"]), stored["max_parents"])
    policy = {key: stored[key] for key in ("arc_penalty", "slack", "untied") if key in stored}
    return Problem(source, score_of(manifest), constraints, manifest["layout"]["variables"], **policy)


def check_same(root: Path, manifest: Manifest, ours: Mapping[str, Any], free: tuple[str, ...] = ()) -> None:
    """Refuse a directory that was made for another problem than the one described, saying what differs.

    The query's options in `free` may differ.
    """
    theirs = manifest["problem"]
    differences = _options_apart(
        theirs, ours, ignored=(*_SHAPE, *_ARCS, "slack", "untied", "interventions", "query")
    )
    asked = [{"command": "learn", **side.get("query", {})} for side in (theirs, ours)]
    if asked[0]["command"] != asked[1]["command"]:
        differences.append(f"the command {asked[0]['command']}, not {asked[1]['command']}")
    else:
        differences += _options_apart(asked[0], asked[1], ignored=free)
    if theirs["data"] != ours["data"]:
        shapes = [f"{len(side['names'])} columns and {side['rows'] or 'no'} rows" for side in (theirs, ours)]
        same = "the same shape, other names or values"
        differences.append(f"other data ({same if shapes[0] == shapes[1] else ', not '.join(shapes)})")
    elif any(theirs[key] != ours[key] for key in _ARCS):
        differences.append("other constraints (required arcs, forbidden arcs or tiers)")
    if differences:
        raise InputError(
            f"{root} holds a run with {'; '.join(differences)}: "
            "use another --run-dir, or continue that run with `bene-ooc resume`"
        )


def _options_apart(theirs: Mapping[str, Any], ours: Mapping[str, Any], ignored: tuple[str, ...]) -> list[str]:
    return [
        f"{'--'[: len(key)]}{key.replace('_', '-')} {theirs.get(key)}, not {ours.get(key)}".lower()
        for key in {**theirs, **ours}
        if key not in ignored and theirs.get(key) != ours.get(key)
    ]
