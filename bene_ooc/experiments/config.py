"""A TOML file to a checked experiment. docs/configs.md lists the keys."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.api.keywords import arc_penalty_of
from bene_ooc.experiments import schema
from bene_ooc.experiments.entries import as_list, data_entries, existing_file
from bene_ooc.experiments.inputs import DataEntry
from bene_ooc.experiments.messages import errors_about
from bene_ooc.experiments.schema import check_table
from bene_ooc.model.errors import InputError, suggest
from bene_ooc.readers import text
from bene_ooc.readers.parsing import data_options
from bene_ooc.runtime.resources import Resources
from bene_ooc.scores.protocol import Score
from bene_ooc.scores.registry import parse_score
from bene_ooc.writers import files

_NOT_SHARED = ("path", "score", "ess", "max_parents", "block_size", "run_dir", "command")


@dataclass(frozen=True)
class Config:
    """All that a config file says, checked, with its paths resolved."""

    title: str
    command: str
    data: list[DataEntry]
    scores: list[Score]
    caps: list[int | None]
    block_sizes: list[int | str | None]
    options: dict[str, Any]  # the options of the command that all runs share
    keys: dict[str, str]  # the key or flag that set each option
    reference: Path | None  # the network to compare with
    as_graphs: bool
    output: Path
    tables: Path
    formats: list[str]
    keep_tables: bool
    figures: bool
    kind: str
    study: dict[str, Any]


def read_config(
    file: str,
    studies: Mapping[str, Mapping[str, tuple[schema.ValueType, Any]]],
    overrides: Mapping[str, Any],
) -> Config:
    """`studies` has each study's keys with their defaults. `overrides` are the command's options."""
    path = Path(file).expanduser()
    content = text.read_text(path)
    with errors_about(path):
        try:
            document = tomllib.loads(content)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML, {error}: correct that line") from error
        except RecursionError:
            raise InputError("its lists or tables are nested too deeply: check the file") from None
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
    entries = data_entries(options["path"], data_dir)
    for key in ("constraints", "blacklist", "whitelist"):
        if isinstance(options.get(key), str):
            options[key] = existing_file(folder, options[key], keys[key])
    for key in overrides.keys() & schema.RESOURCES.keys():
        options[key], keys[key] = overrides[key], f"--{key.replace('_', '-')}"
    command, scores = _command(options, keys, study[0]), _scores(options, keys)
    _check_options(options, keys, scores)
    compare = document.get("compare", {})
    if "network" not in compare and "compare" in document and not all(entry.network for entry in entries):
        raise InputError('compare.network is missing: write network = "FILE.bif" under [compare]')
    target = Path(
        overrides.get("output_dir") or folder / Path(output.get("dir", f"results/{path.stem}")).expanduser()
    )
    if target.exists() and not target.is_dir():
        raise InputError(f"output.dir: {target} is a file; name a folder")
    with errors_about("output.formats"):
        formats = [
            files.known_suffix(Path(f"network.{name.lstrip('.')}"), command)
            for name in output.get("formats", [])
        ]
    return Config(
        title=document.get("title", path.stem),
        command=command,
        data=entries,
        scores=scores,
        caps=list(
            dict.fromkeys(None if cap == "none" else cap for cap in as_list(options.get("max_parents")))
        ),
        block_sizes=list(dict.fromkeys(as_list(options.get("block_size")))),
        options={key: value for key, value in options.items() if key not in _NOT_SHARED},
        keys=keys,
        reference=existing_file(data_dir, compare["network"], "compare.network", in_data_dir=True)
        if "network" in compare
        else None,
        as_graphs=compare.get("as_graphs", False),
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


def _command(options: Mapping[str, Any], keys: Mapping[str, str], study: str) -> str:
    command = options.get("command", "learn")
    if command not in schema.COMMANDS:
        raise InputError(f"learn.command cannot be {command!r}: {suggest(command, schema.COMMANDS)}")
    for other, own in schema.COMMANDS.items():
        if other != command and (stray := [keys[key] for key in own if key in options]):
            raise InputError(f'{stray[0]} belongs to {other}: set learn.command = "{other}", or remove it')
    if study != "sweep" and (command != "learn" or "time_limit" in options):
        key = keys["command" if command != "learn" else "time_limit"]
        raise InputError(f"the {study} study is about proved optimal networks: remove {key} or study.kind")
    return command


def _scores(options: Mapping[str, Any], keys: Mapping[str, str]) -> list[Score]:
    with errors_about("learn.ess", keys):
        sizes = [size for entry in as_list(options.get("ess")) for size in _sample_sizes(entry)]
        for size in sizes:
            parse_score("bdeu", {"ess": size})
    with errors_about("learn.score", keys):
        names = as_list(options.get("score", "bdeu"))
        return list(
            dict.fromkeys(parse_score(name, {**options, "ess": size}) for name in names for size in sizes)
        )


def _check_options(options: Mapping[str, Any], keys: Mapping[str, str], scores: list[Score]) -> None:
    """Each by itself, so that its key can be named, and then together."""
    for key, value in options.items():
        with errors_about(keys[key], keys):
            data_options({key: value})
            arc_penalty_of({key: value})
            for single in as_list(value):
                Resources.parse({"memory": 1, key: single})
    with errors_about("data", keys):
        data_options(options, continuous=all(score.continuous for score in scores))


def _sample_sizes(entry: Any) -> list[float | None]:
    if not isinstance(entry, dict):
        return [entry]
    check_table("ess", entry, schema.LOG_RANGE)
    if len(entry) < len(schema.LOG_RANGE):
        raise InputError("a range needs all of from, to and count")
    return [float(f"{size:.4g}") for size in np.geomspace(entry["from"], entry["to"], entry["count"])]
