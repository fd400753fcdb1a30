"""Tetrad's knowledge files: numbered tiers, and forbidden and required arcs."""

import re
from collections.abc import Sequence
from itertools import permutations, product
from pathlib import Path

from bene_ooc.model.constraints import Knowledge
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.readers.lists import words_of

_SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")

_Line = tuple[str, list[str]]  # where it stands, and its words


def is_tetrad(content: str) -> bool:
    return bool(
        re.search(rf"^\s*(/knowledge|{'|'.join(_SECTIONS)})\s*$", content, re.IGNORECASE | re.MULTILINE)
    )


def read_tetrad_knowledge(path: Path, content: str, names: Sequence[str]) -> Knowledge:
    sections = _sections(path, content)
    knowledge = _tiers(sections["addtemporal"], names)
    for arcs, direct, group in (
        (knowledge.forbid, "forbiddirect", "forbiddengroup"),
        (knowledge.require, "requiredirect", "requiredgroup"),
    ):
        sides = []  # parents and children, by turns
        for where, words in sections[direct]:
            if len(words) != 2:
                raise InputError(f"{where}: under `{direct}`, write a parent and a child on each line")
            sides += [_variables(where, [word], names) for word in words]
        sides += [_variables(where, words, names) for where, words in sections[group]]
        if len(sides) % 2:
            raise InputError(f"{sections[group][-1][0]}: add a line of children under this line of parents")
        for parents, children in zip(sides[::2], sides[1::2], strict=True):
            arcs += [(a, b) for a, b in product(parents, children) if a != b]
    return knowledge


def _sections(path: Path, content: str) -> dict[str, list[_Line]]:
    sections: dict[str, list[_Line]] = {name: [] for name in _SECTIONS}
    current = None
    for number, line in enumerate(content.split("\n"), 1):
        where, heading = f"{path}, line {number}", line.strip().lower()
        if heading in sections:
            current = sections[heading]
        elif not heading.startswith(("/knowledge", "//")) and (words := words_of(where, line)):
            if current is None:
                raise InputError(f"{where}: begin a section first; {suggest(heading, _SECTIONS)}")
            current.append((where, words))
    return sections


def _tiers(lines: list[_Line], names: Sequence[str]) -> Knowledge:
    """After a tier's number, * forbids arcs inside it, and - forbids those that skip the next tier."""
    tiers: dict[int, list[str]] = {}
    marks: dict[int, str] = {}
    for where, (first, *words) in lines:
        if not (match := re.fullmatch(r"([0-9]{1,9})([*-]*)", first)):
            raise InputError(
                f"{where}: begin a tier with its number, like `1 a b` or `1* a b`, not {first!r}"
            )
        number = int(match[1])
        tiers.setdefault(number, []).extend(_variables(where, words, names))
        marks[number] = marks.get(number, "") + match[2]
    knowledge = Knowledge(tiers=[tiers[number] for number in sorted(tiers)])
    for number, tier in tiers.items():
        if "*" in marks[number]:
            knowledge.forbid += permutations(tier, 2)
        if "-" in marks[number]:
            knowledge.forbid += product(
                tier, [v for later in tiers if later > number + 1 for v in tiers[later]]
            )
    return knowledge


def _variables(where: str, words: list[str], names: Sequence[str]) -> list[str]:
    """A * in a name stands for any text, and Tetrad writes a point for a space."""
    found = []
    for word in words:
        pattern = re.escape(word).replace(r"\*", ".*").replace(r"\.", "[. ]")
        matching = [word] if word in names else [name for name in names if re.fullmatch(pattern, name)]
        if not matching:
            raise InputError(f"{where}: {word!r} is not a variable; {suggest(word, names)}")
        found += matching
    return found
