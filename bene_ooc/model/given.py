"""Local scores that were computed elsewhere."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bene_ooc.model.bits import mask_of
from bene_ooc.model.digest import digest_of

# A parent set, as a bit mask, with its local score.
FAMILY = np.dtype([("child", "u1"), ("parents", "<i8"), ("score", "<f8")])
NARROW = 60  # the most variables of FAMILY, and of the five steps
# For up to 128 variables: `parents` has the first 64 bits of the mask, and `upper` the others.
WIDE_FAMILY = np.dtype([*FAMILY.descr, ("upper", "<i8")])


def family_type(n: int) -> np.dtype:
    return FAMILY if n <= NARROW else WIDE_FAMILY


def converted(families: np.ndarray, kind: np.dtype) -> np.ndarray:
    """As FAMILY, or as WIDE_FAMILY."""
    if families.dtype == kind:
        return families
    other = np.zeros(len(families), kind)
    for field in ("child", "parents", "score"):
        other[field] = families[field]
    return other


def to_words(masks: Iterable[int]) -> np.ndarray:
    """[set, word]: each mask as two int64."""
    return np.frombuffer(b"".join(mask.to_bytes(16, "little") for mask in masks), "<i8").reshape(-1, 2).copy()


def to_masks(words: np.ndarray) -> list[int]:
    return [upper << 64 | lower for lower, upper in words.view(np.uint64).tolist()]


def parent_words(families: np.ndarray) -> np.ndarray:
    """[family, word], for families of either type."""
    words = np.zeros((len(families), 2), np.int64)
    words[:, 0] = families["parents"]
    if families.dtype == WIDE_FAMILY:
        words[:, 1] = families["upper"]
    return words


def families_of(children: np.ndarray | int, words: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of WIDE_FAMILY."""
    families = np.empty(len(scores), WIDE_FAMILY)
    families["child"], families["score"] = children, scores
    families["parents"], families["upper"] = words.T
    return families


def to_flags(words: np.ndarray, n: int) -> np.ndarray:
    """[set, variable]: whether it is a member."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), 1, n, "little").view(bool)


def from_flags(flags: np.ndarray) -> np.ndarray:
    packed = np.zeros((len(flags), 16), np.uint8)
    packed[:, : -(-flags.shape[1] // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return packed.view("<i8")


def sizes_of(words: np.ndarray) -> np.ndarray:
    counts = np.bitwise_count(words.view(np.uint64))
    return counts[:, 0] + counts[:, 1]


@dataclass(frozen=True, eq=False)
class GivenScores:
    """Local scores from a file. A parent set that is not listed is not permitted."""

    names: tuple[str, ...]
    families: np.ndarray  # of `family_type`

    @property
    def nbytes(self) -> int:
        return self.families.nbytes

    stored_bytes = nbytes

    @cached_property
    def digest(self) -> str:
        return digest_of(self.names, self.families)

    def score_of(self, child: int, parents: Sequence[int]) -> float:
        """-inf for a parent set that is not listed."""
        own = self.families[self.families["child"] == child]
        listed = (parent_words(own) == to_words([mask_of(parents)])).all(axis=1)
        return float(own["score"][listed].max(initial=-np.inf))
