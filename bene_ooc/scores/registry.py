"""From a score's name and parameters to the score, and back."""

import math
from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from numbers import Real
from typing import Any

from bene_ooc.model.errors import InputError, suggest
from bene_ooc.scores.names import SCORES
from bene_ooc.scores.protocol import Score

# Every parameter that some score takes, as messages call it. All are sizes of a prior.
PARAMETERS = {"ess": "the sample size (--ess)", "alpha_mu": "--alpha-mu", "alpha_w": "--alpha-w"}
_RANGE = (1e-100, 1e12)
_ALIASES = {"bde": "bdeu"}


def score_class(name: str) -> type[Score]:
    key = str(name).strip().lower()
    key = _ALIASES.get(key, key)
    if key not in SCORES:
        raise InputError(f"unknown score {name!r}: {suggest(key, SCORES)}")
    module, _, member = SCORES[key].rpartition(".")
    return getattr(import_module(f"bene_ooc.scores.{module}"), member)


def parse_score(name: str, options: Mapping[str, Any]) -> Score:
    """The named score, with those of the options that are its parameters."""
    kind = score_class(name)
    given = {key: _checked(key, options[key]) for key in PARAMETERS if options.get(key) is not None}
    return kind(**{field.name: given[field.name] for field in fields(kind) if field.name in given})


def describe_score(score: Score | None) -> dict[str, Any]:
    """Its parameters as files store them, which always have `ess`. `parse_score` reads them back."""
    return {"ess": None, **(score.parameters if score else {})}


def _checked(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{PARAMETERS[key]} must be a positive number, not {value!r}")
    if not _RANGE[0] <= float(value) <= _RANGE[1]:
        raise InputError(f"{PARAMETERS[key]} must lie between {_RANGE[0]:g} and {_RANGE[1]:g}")
    return float(value)
