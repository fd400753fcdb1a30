"""The entries of `data.path`, and the other files that a config names."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from bene_ooc.experiments import schema
from bene_ooc.experiments.inputs import DataEntry
from bene_ooc.model.dataset import MAX_DISTINCT_ROWS, MAX_VARIABLES
from bene_ooc.model.errors import InputError, suggest


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def existing_file(folder: Path, name: str, key: str, in_data_dir: bool = False) -> Path:
    path = folder / Path(name).expanduser()
    if not path.is_file():
        near = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, near) if near else ""
        advice = "correct the path" + ", or name its folder with --data-dir" * in_data_dir
        raise InputError(f"{key}: there is no file {path}; {hint if hint.endswith('?') else advice}")
    return path


def data_entries(given: Any, folder: Path) -> list[DataEntry]:
    """Each once, and each with a name of its own."""
    entries = list(dict.fromkeys(entry for each in as_list(given) for entry in _expanded(each, folder)))
    names = [entry.name for entry in entries]
    return [
        entry if names.count(entry.name) == 1 else replace(entry, name=f"{entry.name} ({number})")
        for number, entry in enumerate(entries, 1)
    ]


def _expanded(given: str | dict[str, Any], folder: Path) -> list[DataEntry]:
    """An entry for each number of rows and each seed."""
    table: dict[str, Any] = {"path": given} if isinstance(given, str) else dict(given)
    schema.check_table("data.path", table, schema.DATA_ENTRY)
    sizes, seeds = as_list(table.pop("rows", None)), as_list(table.pop("seed", 0))
    made = "path" not in table
    if (
        len(table.keys() & {"path", "network", "parity"}) != 1
        or not 2 <= table.get("parity", 2) <= MAX_VARIABLES
        or (made and not all(0 < (rows or 0) <= MAX_DISTINCT_ROWS for rows in sizes))
    ):
        raise InputError(
            "data.path: a table needs either path, or network and rows, "
            f"or parity (2 to {MAX_VARIABLES} variables) and rows"
        )
    stem = "parity"
    for key in table.keys() & {"path", "network"}:
        table[key] = existing_file(folder, table[key], "data.path", in_data_dir=True)
        stem = Path(table[key].name.removesuffix(".gz")).stem
    sized = len(sizes) > 1 or (sizes[0] and not table.keys() & {"name", "parity"})
    stem = table.pop("name", stem)
    return [
        DataEntry(
            stem + f"_{rows}" * bool(sized) + f"_seed{seed}" * (len(seeds) > 1), rows=rows, seed=seed, **table
        )
        for rows, seed in product(sizes, seeds)
    ]
