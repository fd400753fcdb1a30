"""Local scores in the .jkl format of GOBNILP and its peers."""

import math
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bene_ooc.model.errors import InputError, suggest
from bene_ooc.model.given import FAMILY, GivenScores
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import choose_columns, tidy

_LAYOUT = (
    "a .jkl file has the number of variables, and for each `NAME COUNT` and COUNT lines `SCORE K PARENT...`"
)


class _Lines:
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
    children, masks, scores = array("B"), array("q"), array("d")
    for child in range(n := int(words[0])):
        words = source.next()
        if len(words) != 2 or not words[1].isdecimal():
            raise source.error("a variable's name and its number of parent sets")
        names.append(words[0])
        for _ in range(int(words[1])):
            score, parents = _family(source, words[0])
            masks.append(
                sum(1 << min(bits.setdefault(parent, len(bits)), n) for parent in parents) & (2 << n) - 1
            )
            children.append(child)
            scores.append(score)
    if source.next():
        raise source.error("the end of the file")
    if strangers := [name for name in bits if name not in names]:
        raise InputError(
            f"{path}: the parent {strangers[0]!r} is not a variable; {suggest(strangers[0], names)}"
        )
    kept = [names[i] for i in choose_columns([tidy(name) for name in names], options)]
    families, provisional = np.zeros(len(scores), FAMILY), np.asarray(masks)
    families["score"] = scores
    usable = np.isin(children, [names.index(name) for name in kept]) & np.isfinite(families["score"])
    families["child"] = np.array([kept.index(name) if name in kept else 0 for name in names])[
        np.asarray(children)
    ]
    for name, bit in bits.items():
        if name in kept:
            families["parents"] |= (provisional >> bit & 1) << kept.index(name)
        else:
            usable &= provisional >> bit & 1 == 0
    families = families[usable]
    if absent := [name for v, name in enumerate(kept) if v not in families["child"]]:
        raise InputError(f"{path} has no usable parent set for {absent[0]!r}: add one, such as the empty set")
    # Of a family that is listed twice, the better score comes last and wins.
    return GivenScores(
        tuple(map(tidy, kept)),
        families[np.lexsort((families["score"], families["parents"], families["child"]))],
    )


def _family(source: _Lines, child: str) -> tuple[float, set[str]]:
    words = source.next()
    try:
        score, parents = float(words[0]), set(words[2:])
        if int(words[1]) == len(words) - 2 == len(parents) and child not in parents and score < math.inf:
            return score, parents
    except (ValueError, IndexError):
        pass
    raise source.error(f"a score of {child!r}, a number of parents, and that many other variables")
