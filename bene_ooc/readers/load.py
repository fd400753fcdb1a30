"""Any input to a Dataset. The suffix picks the reader."""

import os
from itertools import chain, islice
from pathlib import Path
from typing import Any

from bene_ooc.model.dataset import Source
from bene_ooc.model.errors import InputError
from bene_ooc.readers import frames, text
from bene_ooc.readers.arff import read_arff
from bene_ooc.readers.delimited import read_delimited
from bene_ooc.readers.jkl import read_jkl
from bene_ooc.readers.levels import to_dataset
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.peers import read_bene, read_gobnilp, read_orange
from bene_ooc.readers.table import Table

_BINARY = {
    ".xlsx": frames.read_excel,
    ".xlsm": frames.read_excel,
    ".parquet": frames.read_parquet,
    ".pq": frames.read_parquet,
}
_TEXT = {".arff": read_arff, ".tab": read_orange, ".dat": read_gobnilp, ".idt": read_bene}


def load(data: Any, options: DataOptions) -> Source:
    if not isinstance(data, str | os.PathLike):
        return to_dataset(frames.read_object(data, options), options)
    path = Path(data).expanduser()
    if path.suffix.lower() == ".vd":
        path = path.with_suffix(".idt")
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".bif", ".dot", ".gv", ".graphml", ".json", ".svg", ".toml"):
        raise InputError(f"{path} is no table of data: give a file with a row for each observation")
    if suffix == ".jkl":
        with text.open_lines(path) as lines:
            return read_jkl(path, lines, options)
    return to_dataset(
        _BINARY[suffix](path, options) if suffix in _BINARY else _read_text(path, suffix, options), options
    )


def _read_text(path: Path, suffix: str, options: DataOptions) -> Table:
    with text.open_lines(path) as lines:
        head = list(islice(lines, 200))
        # ARFF says what it is, so it may come under any name, or on standard input.
        arff = any(line.lower().startswith("@relation") for line in head)
        reader = read_arff if arff else _TEXT.get(suffix, read_delimited)
        return reader(path, chain(head, lines), options)
