"""The scores by name, with their parameter."""

import math
from dataclasses import dataclass
from numbers import Real

from bene_ooc.model.errors import InputError, suggest

TITLES = {
    "bdeu": "BDeu",
    "bic": "BIC",
    "aic": "AIC",
    "hqc": "HQC",
    "k2": "K2",
    "bdq": "BDq",
    "fnml": "fNML",
    "qnml": "qNML",
}
DEFAULT_ESS = {"bdeu": 1.0, "bdq": 0.5}
# These score a parent set by a table of the child's arity, so equivalent networks can differ.
NOT_EQUIVALENT = ("k2", "fnml")
ESS_RANGE = (1e-100, 1e12)


@dataclass(frozen=True)
class Score:
    name: str
    ess: float | None = None

    @classmethod
    def parse(cls, name: str, ess: float | None = None) -> "Score":
        key = str(name).strip().lower()
        key = "bdeu" if key == "bde" else key
        if key not in TITLES:
            raise InputError(f"unknown score {name!r}: {suggest(key, TITLES)}")
        if ess is None:
            return cls(key, DEFAULT_ESS.get(key))
        if isinstance(ess, bool) or not isinstance(ess, Real) or not 0 < ess < math.inf:
            raise InputError(f"the sample size (--ess) must be a positive number, not {ess!r}")
        if not ESS_RANGE[0] <= ess <= ESS_RANGE[1]:
            raise InputError("the sample size (--ess) must lie between {:g} and {:g}".format(*ESS_RANGE))
        return cls(key, float(ess) if key in DEFAULT_ESS else None)

    def __str__(self) -> str:
        return TITLES[self.name] + ("" if self.ess is None else f" (ess {self.ess:.12g})")
