"""Local scores in the .jkl format of GOBNILP and its peers."""

import math
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.given import GivenScores, converted, families_of, family_type, from_flags, to_flags
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import choose_columns, tidy

_LAYOUT = (
    "a .jkl file has the number of variables, and for each `NAME COUNT` and COUNT lines `SCORE K PARENT...`"
)


class _Lines:
    """The words of a file, a line at a time."""

    def __init__(self, path: Path, lines: Iterator[str]) -> None:
        self._path, self.number = path, 0
        self._rows = (
            (n, words) for n, line in enumerate(lines, 1) if (words := line.split()) and words[0][0] != "#"
        )

    def next(self) -> list[str]:
        """The next line's words, or none at the end."""
        self.number, words = next(self._rows, (self.number + 1, []))
        return words

    def error(self, expected: str) -> InputError:
        return InputError(f"{self._path}, line {self.number}: expected {expected}; {_LAYOUT}")


def read_jkl(path: Path, lines: Iterator[str], options: DataOptions) -> GivenScores:
    source, names = _Lines(path, lines), list[str]()
    words = source.next()
    if len(words) != 1 or not words[0].isdecimal() or not int(words[0]):
        raise source.error("the number of variables")
    choose_columns([str(i) for i in range(min(int(words[0]), 10_000))], DataOptions())
    # A parent may be named before its own section, so names get provisional bits as they appear.
    bits: dict[str, int] = {}
    children, masks, scores = array("B"), bytearray(), array("d")
    for child in range(n := int(words[0])):
        words = source.next()
        if len(words) != 2 or not words[1].isdecimal():
            raise source.error("a variable's name and its number of parent sets")
        names.append(words[0])
        for _ in range(int(words[1])):
            score, parents = _family(source, words[0])
            # More than n names are refused below.
            mask = sum({1 << min(bits.setdefault(parent, len(bits)), n - 1) for parent in parents})
            masks += mask.to_bytes(16, "little")
            children.append(child)
            scores.append(score)
    if source.next():
        raise source.error("the end of the file")
    if strangers := [name for name in bits if name not in names]:
        raise InputError(
            f"{path}: the parent {strangers[0]!r} is not a variable; {suggest(strangers[0], names)}"
        )
    kept = [names[i] for i in choose_columns([tidy(name) for name in names], options)]
    flags = to_flags(np.frombuffer(masks, np.int64).reshape(-1, 2), len(bits) + 1)
    chosen = flags[:, [bits.get(name, len(bits)) for name in kept]]
    places = np.array([kept.index(name) if name in kept else -1 for name in names])[np.asarray(children)]
    usable = (places >= 0) & np.isfinite(scores) & (chosen.sum(axis=1) == flags.sum(axis=1))
    families = families_of(places, from_flags(chosen), np.asarray(scores))[usable]
    if absent := [name for v, name in enumerate(kept) if v not in families["child"]]:
        raise InputError(f"{path} has no usable parent set for {absent[0]!r}: add one, such as the empty set")
    # Of a family that is listed twice, the better score comes last and wins.
    order = np.lexsort([families[field] for field in ("score", "parents", "upper", "child")])
    return GivenScores(tuple(map(tidy, kept)), converted(families[order], family_type(len(kept))))


def _family(source: _Lines, child: str) -> tuple[float, set[str]]:
    words = source.next()
    try:
        score, parents = float(words[0]), set(words[2:])
        if int(words[1]) == len(words) - 2 == len(parents) and child not in parents and score < math.inf:
            return score, parents
    except (ValueError, IndexError):
        pass
    raise source.error(f"a score of {child!r}, a number of parents, and that many other variables")
