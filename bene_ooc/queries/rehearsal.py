"""A made-up run that a helper process does, to compile steps 2 to 5 ahead of a real one."""

import signal
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bene_ooc.model.constraints import Constraints
from bene_ooc.model.given import FAMILY, GivenScores
from bene_ooc.model.units import GIB
from bene_ooc.problem import Problem
from bene_ooc.queries.execution import execute
from bene_ooc.queries.optimum import Optimum
from bene_ooc.runtime.progress import Progress
from bene_ooc.runtime.resources import Resources


def rehearse(variables: str) -> None:
    """Its scores are given, so it compiles nothing of step 1."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that its directory is removed
    n = int(variables)
    families = [
        (child, parents, float(parents > 0)) for child in range(n) for parents in (0, 1 << (child + 1) % n)
    ]
    source = GivenScores(tuple(map(str, range(n))), np.array(families, FAMILY))
    problem = Problem(source, None, Constraints.build(source.names), list(range(n)))
    with TemporaryDirectory(prefix="bene-ooc-") as folder:
        execute(Optimum(), problem, Resources(GIB, workers=1, runs_folder=Path(folder)), Progress())
