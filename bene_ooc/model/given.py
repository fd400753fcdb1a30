"""Local scores that were computed elsewhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bene_ooc.model.digest import digest_of

# A parent set, as a bit mask, with its local score.
FAMILY = np.dtype([("child", "u1"), ("parents", "<i8"), ("score", "<f8")])


@dataclass(frozen=True, eq=False)
class GivenScores:
    """Local scores from a file. A parent set that is not listed is not permitted."""

    names: tuple[str, ...]
    families: np.ndarray  # of FAMILY

    @property
    def nbytes(self) -> int:
        return self.families.nbytes

    stored_bytes = nbytes

    @cached_property
    def digest(self) -> str:
        return digest_of(self.names, self.families)
