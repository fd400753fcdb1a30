"""The graph in a BIF file."""

import json
import re
from contextlib import suppress
from pathlib import Path

from bene_ooc.model.errors import InputError
from bene_ooc.model.structure import Structure

_TEXT_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_NAME = r'"[^"\n]*"|[^\s,|(){}";]+'
_BRACES = re.compile(r'"[^"\n]*"|[{}]')
# The comments by which our own files record the names that BIF cannot hold.
_RENAMED = re.compile(r'^// (\w+) stands for (".*")\n(?://.*\n)*variable \1 ', re.MULTILINE)


def read_bif(path: Path, content: str) -> Structure:
    names: list[str] = []
    families: list[list[str]] = []  # each with the child first
    for line, heading in _headings(path, content):
        kind, *words = [word.strip('"') for word in re.findall(_NAME, heading)] or [""]
        if kind.lower() == "variable" and len(words) == 1:
            names += words
        elif kind.lower() == "probability" and words:
            families.append(words)
        elif kind.lower() != "network":
            raise InputError(f"{path}, line {line}: {heading.strip()[:60]!r} is no block of BIF; correct it")
    # Some published files spell a name in another case where they use it.
    declared = {name.lower(): name for name in names} | {name: name for name in names}
    families = [[declared.get(v) or declared.get(v.lower(), v) for v in family] for family in families]
    if unknown := [name for family in families for name in family if name not in names]:
        raise InputError(
            f"{path} has a `probability` with {unknown[0]!r}, but no such `variable`: declare it"
        )
    children = [family[0] for family in families]
    if odd := [name for name in names if children.count(name) != 1]:
        raise InputError(
            f"{path} needs one `probability` for {odd[0]!r}, and has {children.count(odd[0])}: save it again"
        )
    arcs = [(parent, child) for child, *parents in families for parent in parents]
    return Structure(names, arcs).renamed(_original_names(content))


def _headings(path: Path, content: str) -> list[tuple[int, str]]:
    """The text before each outermost block, with the line of its brace."""
    bare = _TEXT_OR_COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), content)
    headings, depth, start = [], 0, 0
    for match in _BRACES.finditer(bare):
        if match[0] == "{" and depth == 0:
            headings.append((bare.count("\n", 0, match.start()) + 1, bare[start : match.start()]))
        depth += (match[0] == "{") - (match[0] == "}")
        if match[0] == "}":
            start = match.end()
    if depth or bare[start:].strip("; \t\n") or not headings:
        raise InputError(f"{path} is not whole BIF, since its braces do not match: save it again")
    return headings


def _original_names(content: str) -> dict[str, str]:
    originals = {}
    for safe, quoted in _RENAMED.findall(content):
        with suppress(ValueError):
            originals[safe] = json.loads(quoted)
    return originals
