"""Graphs as tables: a list of arcs, or an adjacency matrix with a row per parent."""

import io
from collections.abc import Sequence
from pathlib import Path

from bene_ooc.model.errors import InputError, listing
from bene_ooc.model.naming import from_spreadsheet_text
from bene_ooc.model.structure import Structure
from bene_ooc.readers import delimited
from bene_ooc.readers.table import tidy

Rows = list[tuple[int, list[str]]]  # each with its line

_ENDS = (("from", "to"), ("source", "target"), ("parent", "child"))
_MOST_TITLE_ROWS = 20
_TRUTHS = {"": 0.0, "false": 0.0, "true": 1.0}


def read_rows(path: Path, content: str) -> Rows:
    found = list(delimited.rows_of(path, io.StringIO(content)))
    if all(len(row) < 2 for _, row, _ in found):  # R's write.table: spaces, and a shorter header
        found = list(delimited.split(path, io.StringIO(content), " "))
    rows = [
        (line, [from_spreadsheet_text(tidy(cell)) for cell in row])
        for line, row, times in found
        for _ in range(times)
    ]
    return sorted((line, row) for line, row in rows if any(row))


def end_columns(header: Sequence[object]) -> tuple[int, int] | None:
    """Where a header has the two ends of an arc."""
    names = [str(cell).strip().lower() for cell in header]
    return next(((names.index(a), names.index(b)) for a, b in _ENDS if a in names and b in names), None)


def listed_arcs(path: Path, rows: Rows) -> list[tuple[int, str, str]] | None:
    """Each row's line and its two ends, which may be empty. None without a header that names them."""
    for start, (_, header) in enumerate(rows[:_MOST_TITLE_ROWS]):
        if ends := end_columns(header):
            body = [(line, row) for line, row in rows[start + 1 :] if row != header]
            # R's write.table gives the row names no heading.
            skip = all(len(row) == len(header) + 1 and row[0].isdigit() and row[-1] for _, row in body)
            for line, row in body:
                if any(row[len(header) + skip :]):
                    raise InputError(
                        f"{path}, line {line}: more cells than the header has; "
                        "put quotes around names that hold the separator"
                    )
            padded = [(line, row[skip:] + [""] * len(header)) for line, row in body]
            return [(line, row[ends[0]], row[ends[1]]) for line, row in padded]
    return None


def read_table(path: Path, content: str) -> Structure | None:
    """None if the table is neither kind."""
    rows = read_rows(path, content)
    # A title has fewer cells than the table under it. Else the last rows of data could pass for a matrix.
    filled = [sum(map(bool, row)) for _, row in rows[:_MOST_TITLE_ROWS]]
    tails = [rows[start:] for start, cells in enumerate(filled) if cells > max(filled[:start], default=0)]
    for tail in tails:
        if labelled := _labelled_matrix(tail):
            return _from_matrix(path, *labelled)
    if (listed := listed_arcs(path, rows)) is not None:
        _refuse_chances(path, rows)
        for line, parent, child in listed:
            if not parent:
                raise InputError(
                    f"{path}, line {line}: an arc to {child!r} without its parent; add it, or remove the line"
                )
        names = [name for _, *ends in listed for name in ends if name]
        return Structure(names, [(a, b) for _, a, b in listed if a and b])
    for (_, header), *body in tails:
        names = _without_trailing_blanks(header)
        if not names[0] and body and _entry(body[0][1][-1]) >= 0:
            raise InputError(
                f"{path} looks like an adjacency matrix, but has the rows "
                f"{listing(row[0] for _, row in body)} and the columns {listing(names[1:])}: "
                "give both the same names"
            )
        if all(names) and 1 < len(set(names)) == len(names) == len(body):
            return _from_matrix(
                path, names, [(line, [v, *row]) for v, (line, row) in zip(names, body, strict=True)]
            )
    return None


def _refuse_chances(path: Path, rows: Rows) -> None:
    """Such a table lists unlikely arcs too."""
    header = {cell.lower() for cell in next(row for _, row in rows if end_columns(row))}
    if "probability" in header or {"strength", "direction"} <= header:
        raise InputError(
            f"{path} says how likely arcs are, and is no network: give a table with only the arcs that you "
            "accept, under `from` and `to`, or the JSON of `bootstrap`"
        )


def _labelled_matrix(rows: Rows) -> tuple[list[str], Rows] | None:
    """The columns' names and the rows, if those begin with the same names. The corner may be absent."""
    (_, header), *body = rows
    names = _without_trailing_blanks(header)
    names = names[1:] if len(names) == len(body) + 1 else names
    whole = sorted(names) == sorted({row[0] for _, row in body}) and len(names) == len(body)
    return (names, body) if whole and any(len(row) > len(names) for _, row in body) else None


def _without_trailing_blanks(row: list[str]) -> list[str]:
    return row[: max(i for i, cell in enumerate(row) if cell) + 1]


def _from_matrix(path: Path, names: list[str], rows: Rows) -> Structure:
    arcs = []
    for line, (parent, *cells) in rows:
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} entries for {len(names)} variables; "
                "an adjacency matrix has a row and a column for each"
            )
        for child, cell in zip(names, cells, strict=False):
            if (entry := _entry(cell)) not in (0, 1):
                raise InputError(
                    f"{path}, line {line}, column {child!r}: {cell!r} is no entry of an adjacency matrix; "
                    "write 1 where the row is a parent of the column, and 0 elsewhere"
                )
            arcs += [(parent, child)] * int(entry)
    return Structure(names, arcs)


def _entry(cell: str) -> float:
    try:
        return _TRUTHS[cell.lower()] if cell.lower() in _TRUTHS else float(cell.replace(",", "."))
    except ValueError:
        return -1
