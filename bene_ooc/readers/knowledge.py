"""A file of constraints: `require A B`, `forbid A B`, `tier A B C`, or bene's `+ A B` and `- A B`."""

from collections.abc import Sequence
from pathlib import Path

from bene_ooc.model.constraints import Knowledge
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.readers import text
from bene_ooc.readers.lists import words_of
from bene_ooc.readers.tetrad_knowledge import is_tetrad, read_tetrad_knowledge


def read_constraints(path: Path, names: Sequence[str], all_columns: bool = True) -> Knowledge:
    """Numbers stand for columns only while `names` holds `all_columns` of the file."""
    content, knowledge = text.read_text(path), Knowledge()
    if is_tetrad(content):
        return read_tetrad_knowledge(path, content, names)
    arcs = {
        "require": knowledge.require,
        "+": knowledge.require,
        "forbid": knowledge.forbid,
        "-": knowledge.forbid,
    }
    for number, line in enumerate(content.split("\n"), 1):
        where = f"{path}, line {number}"
        words = [word for word in words_of(where, line) if word != "->"]
        if not words:
            continue
        kind = words[0].lower().removesuffix(":")
        if not (kind in arcs and len(words) == 3) and not (kind == "tier" and len(words) > 1):
            raise InputError(
                f"{where}: write `require A B`, `forbid A B` or `tier A B ...`, "
                "with quotes around names that hold spaces; "
                "a table of arcs goes to --blacklist or --whitelist"
            )
        if kind in "+-" and not all_columns and any(w.isdecimal() and w not in names for w in words[1:]):
            raise InputError(f"{where}: with --columns or --drop, numbers are ambiguous; write the names")
        variables = [_variable(where, word, names, by_number=kind in "+-") for word in words[1:]]
        if kind == "tier":
            knowledge.tiers.append(variables)
        else:
            arcs[kind].append((variables[0], variables[1]))
    return knowledge


def _variable(where: str, word: str, names: Sequence[str], by_number: bool) -> str:
    if word in names:
        return word
    if by_number and word.isdecimal() and int(word) < len(names):  # bene counts columns from 0
        return names[int(word)]
    raise InputError(f"{where}: {word!r} is not a variable; {suggest(word, names)}")
