"""A TOML file to a checked experiment. docs/configs.md lists the keys."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.experiments import schema
from bene_ooc.experiments.inputs import DataEntry
from bene_ooc.experiments.schema import blame, check_table
from bene_ooc.model.dataset import MAX_DISTINCT_ROWS, MAX_VARIABLES
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.readers import text
from bene_ooc.readers.parsing import data_options
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.protocol import Score
from bene_ooc.scores.registry import parse_score
from bene_ooc.writers import files

_SWEPT = ("path", "score", "ess", "max_parents", "block_size")


@dataclass(frozen=True)
class Config:
    title: str
    data: list[DataEntry]
    scores: list[Score]
    caps: list[int | None]
    block_sizes: list[int | str | None]
    options: dict[str, Any]  # the options of `learn` that all runs share
    output: Path
    tables: Path
    formats: list[str]
    keep_tables: bool
    figures: bool
    kind: str
    study: dict[str, Any]


def read_config(
    file: str,
    studies: Mapping[str, Mapping[str, tuple[schema.Kind, Any]]],
    overrides: Mapping[str, Any],
) -> Config:
    """`studies` has each study's keys with their defaults. `overrides` are the command's options."""
    path = Path(file).expanduser()
    content = text.read_text(path)
    with blame(path):
        try:
            document = tomllib.loads(content)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML, {error}: correct that line") from error
        check_table(
            "", document, {"title": schema.TEXT} | dict.fromkeys([*schema.SECTIONS, "study"], schema.TABLE)
        )
        for section, kinds in schema.SECTIONS.items():
            check_table(section, document.get(section, {}), kinds)
        return _build(path, document, _study(dict(document.get("study", {})), studies), overrides)


def _study(table: dict[str, Any], studies: Mapping[str, Mapping[str, Any]]) -> tuple[str, dict[str, Any]]:
    kind = table.pop("kind", "sweep")
    if not isinstance(kind, str) or kind not in studies:
        raise InputError(f"study.kind cannot be {kind!r}: {suggest(kind, studies)}")
    check_table("study", table, {"kind": schema.TEXT} | {key: spec[0] for key, spec in studies[kind].items()})
    return kind, {key: spec[1] for key, spec in studies[kind].items()} | table


def _build(
    path: Path, document: dict[str, Any], study: tuple[str, dict[str, Any]], overrides: Mapping[str, Any]
) -> Config:
    folder, output = path.parent, document.get("output", {})
    options, keys = _options(document)
    if "path" not in options:
        raise InputError('data.path is missing: write path = "FILE.csv" under [data]')
    data_dir = Path(overrides.get("data_dir", folder)).expanduser()
    entries = [_data_entry(entry, data_dir) for entry in _listed(options["path"])]
    if "constraints" in options:
        options["constraints"] = _existing(folder, options["constraints"], keys["constraints"], "")
    for key in overrides.keys() & schema.RESOURCES.keys():
        options[key], keys[key] = overrides[key], f"--{key.replace('_', '-')}"
    for key, value in options.items():
        with blame(keys[key]):
            data_options({key: value})
            for single in _listed(value):
                Resources.parse({"memory": 1, key: single})
    with blame("learn.ess"):
        sizes = [size for entry in _listed(options.get("ess")) for size in _sample_sizes(entry)]
        for size in sizes:
            parse_score("bdeu", {"ess": size})
    with blame("learn.score"):
        scores = [
            parse_score(name, {"ess": size})
            for name in _listed(options.get("score", "bdeu"))
            for size in sizes
        ]
    target = Path(
        overrides.get("output_dir") or folder / Path(output.get("dir", f"results/{path.stem}")).expanduser()
    )
    if target.exists() and not target.is_dir():
        raise InputError(f"output.dir: {target} is a file; name a folder")
    with blame("output.formats"):
        formats = [
            files.known_suffix(Path(f"network.{name.lstrip('.')}"), "learn")
            for name in output.get("formats", [])
        ]
    return Config(
        title=document.get("title", path.stem),
        data=_named_apart(entries),
        scores=list(dict.fromkeys(scores)),
        caps=list(
            dict.fromkeys(None if cap == "none" else cap for cap in _listed(options.get("max_parents")))
        ),
        block_sizes=list(dict.fromkeys(_listed(options.get("block_size")))),
        options={key: value for key, value in options.items() if key not in (*_SWEPT, "run_dir")},
        output=target,
        tables=folder / Path(options["run_dir"]).expanduser() if "run_dir" in options else target / "tables",
        formats=[suffix for suffix in formats if suffix != ".json"],
        keep_tables=output.get("keep_tables", False),
        figures=output.get("figures", True),
        kind=study[0],
        study=study[1],
    )


def _options(document: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The options of all sections, and the full key of each."""
    options, keys = dict[str, Any](), dict[str, str]()
    for section in ("data", "learn", "resources"):
        for key, value in document.get(section, {}).items():
            if key in options:
                raise InputError(f"{section}.{key} is also set as {keys[key]}: keep one")
            options[key], keys[key] = value, f"{section}.{key}"
    return options, keys


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _sample_sizes(entry: Any) -> list[float | None]:
    if not isinstance(entry, dict):
        return [entry]
    check_table("ess", entry, schema.LOG_RANGE)
    if len(entry) < len(schema.LOG_RANGE):
        raise InputError("a range needs all of from, to and count")
    return [float(f"{size:.4g}") for size in np.geomspace(entry["from"], entry["to"], entry["count"])]


def _existing(folder: Path, name: str, key: str, advice: str) -> Path:
    path = folder / Path(name).expanduser()
    if not path.is_file():
        near = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, near) if near else ""
        raise InputError(
            f"{key}: there is no file {path}; {hint if hint.endswith('?') else 'correct the path' + advice}"
        )
    return path


def _data_entry(entry: str | dict[str, Any], folder: Path) -> DataEntry:
    entry = {"path": entry} if isinstance(entry, str) else entry
    check_table("data.path", entry, schema.DATA_ENTRY)
    if "path" in entry and "parity" not in entry:
        path = _existing(folder, entry["path"], "data.path", ", or name its folder with --data-dir")
        name = Path(path.name.removesuffix(".gz")).stem + (f"_{entry['rows']}" if "rows" in entry else "")
        return DataEntry(**{"name": name, **entry, "path": path})
    if (
        "path" in entry
        or not 2 <= entry.get("parity", 0) <= MAX_VARIABLES
        or not 0 < entry.get("rows", 0) <= MAX_DISTINCT_ROWS
    ):
        raise InputError(
            f"data.path: a table needs either path, or parity (2 to {MAX_VARIABLES} variables) and rows"
        )
    return DataEntry(**{"name": "parity", **entry})


def _named_apart(entries: list[DataEntry]) -> list[DataEntry]:
    entries = list(dict.fromkeys(entries))
    names = [entry.name for entry in entries]
    return [
        entry
        if names.count(entry.name) == 1
        else DataEntry(**{**vars(entry), "name": f"{entry.name} ({number})"})
        for number, entry in enumerate(entries, 1)
    ]
