"""The queries by command, so that a run directory can be taken up from its manifest alone."""

from importlib import import_module

from bene_ooc.model.errors import InputError
from bene_ooc.queries.protocol import Query
from bene_ooc.store import manifest
from bene_ooc.store.directory import Manifest

_QUERIES = {
    "learn": "optimum.Optimum",
    "component": "optimum.BySinks",
    "posterior": "posterior.query.ArcPosterior",
    "top": "top.query.BestClasses",
    "top within a slack": "top.near.NearBest",
    "bootstrap": "bootstrap.Resampling",
}


def query_of(content: Manifest) -> Query:
    stored = manifest.query_of(content)
    if (command := stored.get("command", "learn")) not in _QUERIES:
        raise InputError(f"this release does not know the run's command, {command!r}: upgrade bene-ooc")
    module, _, member = _QUERIES[command].rpartition(".")
    return getattr(import_module(f"bene_ooc.queries.{module}"), member).from_description(stored)
