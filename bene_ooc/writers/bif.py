"""BIF, in the dialect that pgmpy, pyAgrum and bnlearn all read."""

import json
import re
from itertools import product

import numpy as np

from bene_ooc.model import naming
from bene_ooc.results.result import Result

# pgmpy finds its sections by searching for these words, even inside names and comments.
_KEYWORDS = re.compile("network|variable|probability|property|table|default|discrete|type")


def _variable(name: str) -> str:
    word = _KEYWORDS.sub(lambda match: match[0].capitalize(), naming.identifier(name))
    return word if word[0].isalpha() else f"x{word}"


def _level(name: str) -> str:
    return name if re.fullmatch(r"0|[1-9][0-9]{0,8}", name) else _variable(name)


def _with_two_levels(table: np.ndarray) -> np.ndarray:
    """pyAgrum refuses a variable of one level, so a constant gets a second that never occurs."""
    table = np.pad(table, [(0, int(size == 1)) for size in table.shape[:-1]] + [(0, 0)], "edge")
    return np.concatenate((table, 0 * table), axis=-1) if table.shape[-1] == 1 else table


def to_bif(result: Result) -> str:
    tables = {name: _with_two_levels(result.probabilities(name)) for name in result.parents}
    names = naming.safe_names(result.parents, _variable, str.lower)  # pgmpy takes `a` and `A` for one
    levels = {name: naming.safe_names(result.levels[name], _level) for name in names}
    changed, lines = naming.changes(names), ["network unknown {", "}"]
    for name, safe in names.items():
        if len(levels[name]) == 1:
            levels[name] = naming.safe_names([*levels[name], f"not {result.levels[name][0]}"], _level)
            changed.append(f"a second level, of probability 0, for the constant {safe}")
        changed += naming.changes(levels[name], f"{safe}'s level ")
        renamed = [(safe, name), *((f"level {new}", old) for old, new in levels[name].items() if old != new)]
        lines += [_comment(new, old) for new, old in renamed if new != old]
        listed = ", ".join(levels[name].values())
        lines += [f"variable {safe} {{", f"  type discrete [ {len(levels[name])} ] {{ {listed} }};", "}"]
    for name, parents in result.parents.items():
        given = " | " + ", ".join(names[parent] for parent in parents) if parents else ""
        lines.append(f"probability ( {names[name]}{given} ) {{")
        settings = product(*(levels[parent].values() for parent in parents))
        for setting, row in zip(settings, tables[name].reshape(-1, len(levels[name])), strict=True):
            label = f"({', '.join(setting)})" if parents else "table"
            lines.append(f"  {label} {', '.join(f'{p:.12g}' for p in row)};")
        lines.append("}")
    naming.announce("BIF", changed, "; comments in the file list them all")
    return "\n".join(lines) + "\n"


def _comment(new: str, old: str) -> str:
    """The old name as a JSON string, with all escaped that could mislead a parser."""
    escaped = re.sub(r'\\["\\]|[/*{}]', _escape_last, json.dumps(old)[1:-1])
    return f'// {new} stands for "{_KEYWORDS.sub(_escape_last, escaped)}"'


def _escape_last(match: re.Match[str]) -> str:
    return match[0][:-1].removeprefix("\\") + f"\\u{ord(match[0][-1]):04x}"
