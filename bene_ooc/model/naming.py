"""Names that a format cannot hold are changed as little as possible, and the user is told."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable

from bene_ooc.model.errors import BeneWarning, listing

_SIGNS = {"<": "lt", ">": "gt", "=": "eq", "+": "plus", "%": "pct", "?": "missing", "ß": "ss"}


def safe_names(
    names: Iterable[str], make_safe: Callable[[str], str], fold: Callable[[str], str] = str
) -> dict[str, str]:
    """A safe name for each, distinct even when folded. Names that are safe already have the first choice."""
    wishes, taken = {name: make_safe(name) for name in names}, set[str]()
    for name, wish in sorted(wishes.items(), key=lambda pair: pair[0] != pair[1]):
        number = 1
        while fold(wishes[name]) in taken:
            number += 1
            wishes[name] = f"{wish}_{number}"
        taken.add(fold(wishes[name]))
    return wishes


def changes(renamed: dict[str, str], prefix: str = "") -> list[str]:
    return [f"{prefix}{old!r} as {new}" for old, new in renamed.items() if old != new]


def announce(kind: str, changed: list[str], advice: str = "") -> None:
    if changed:
        more = f" and {len(changed) - 12} more" if advice and len(changed) > 12 else ""
        shown = ", ".join(changed[:12] if more else changed)
        warnings.warn(
            f"{kind} cannot hold every name, so it has {shown}{more}{advice}", BeneWarning, stacklevel=1
        )


def renamed_for(kind: str, names: Iterable[str], make_safe: Callable[[str], str]) -> dict[str, str]:
    renamed = safe_names(names, make_safe)
    announce(kind, changes(renamed))
    return renamed


def renamed_for_csv(names: Iterable[str]) -> dict[str, str]:
    renamed = {name: spreadsheet_text(name) for name in names}
    if changed := [name for name, cell in renamed.items() if cell != name]:
        warnings.warn(
            f"a spreadsheet would run {listing(changed)} as a formula, so the CSV file has an apostrophe "
            "in front; bene-ooc reads it back without",
            BeneWarning,
            stacklevel=1,
        )
    return renamed


def identifier(name: str) -> str:
    """ASCII letters, digits and underscores, with signs spelled out."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelled = "".join(_SIGNS.get(c, c if c.isascii() else f"u{ord(c):04x}") for c in letters)
    spelled = re.sub(r"(?<![0-9A-Za-z])-(?=[0-9.])", "minus", spelled)
    return name if re.fullmatch(r"\w+", name, re.ASCII) else re.sub(r"\W+", "_", spelled).strip("_") or "x"


def printable(name: str) -> str:
    """Without the control characters that XML forbids, and that would steer a terminal."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", name)


def model_string_name(name: str) -> str:
    return re.sub(r"[\[\]|:]", "_", printable(name))


def spreadsheet_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.lstrip("'")[:1] in tuple("=+-@\t\r") else cell


def from_spreadsheet_text(cell: str) -> str:
    return cell[1:] if spreadsheet_text(cell[1:]) == cell != cell[1:] else cell
