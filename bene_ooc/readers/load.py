"""Any input to discrete data, measurements or local scores. The suffix picks the reader."""

import os
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

from bene_ooc.model.dataset import Source
from bene_ooc.model.errors import InputError
from bene_ooc.readers import text
from bene_ooc.readers.cells.discrete import to_dataset
from bene_ooc.readers.cells.gather import gather
from bene_ooc.readers.cells.moments import to_measurements
from bene_ooc.readers.cells.regimes import Regimes
from bene_ooc.readers.cells.weights import weighted
from bene_ooc.readers.delimited import read_delimited, read_tab
from bene_ooc.readers.formats import labelled
from bene_ooc.readers.formats.arff import read_arff
from bene_ooc.readers.formats.frames import read_object
from bene_ooc.readers.formats.parquet import read_parquet
from bene_ooc.readers.formats.peers import read_bene, read_gobnilp
from bene_ooc.readers.formats.workbooks import read_workbook
from bene_ooc.readers.jkl import read_jkl
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Parts

_BINARY = {".xlsx": read_workbook, ".xlsm": read_workbook, ".parquet": read_parquet, ".pq": read_parquet}
_TEXT = {".arff": read_arff, ".tab": read_tab, ".dat": read_gobnilp, ".idt": read_bene}


def load(data: Any, options: DataOptions) -> Source:
    if not isinstance(data, str | os.PathLike):
        _refuse_sheet("the data", options)
        return _interpret(read_object(data, options), options)
    path = Path(data).expanduser()
    if path.suffix.lower() == ".vd":
        path = path.with_suffix(".idt")
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".bif", ".dot", ".gv", ".graphml", ".json", ".svg", ".toml"):
        raise InputError(f"{path} is no table of data: give a file with a row for each observation")
    if _BINARY.get(suffix) is not read_workbook:
        _refuse_sheet(path, options)
    if suffix in _BINARY:
        return _interpret(_BINARY[suffix](path, options), options)
    if suffix in labelled.SUFFIXES and labelled.is_binary(path):
        return _interpret(labelled.read_labelled(path, options), options)
    with text.open_lines(path) as lines:
        if suffix == ".jkl":
            for option in [*options.about_rows, *["--bins"] * bool(options.bins)]:
                raise InputError(
                    f"{path} holds local scores and no rows, so {option} cannot apply: leave it out"
                )
            return read_jkl(path, lines, options)
        head = list(islice(lines, 200))
        # ARFF says what it is, so it may come under any name, or on standard input.
        arff = any(line.lstrip().lower().startswith("@relation") for line in head)
        reader = read_arff if arff else _TEXT.get(suffix, read_delimited)
        return _interpret(reader(path, chain(head, lines), options), options)


def _refuse_sheet(data: object, options: DataOptions) -> None:
    if options.sheet is not None:
        raise InputError(f"{data} is not an .xlsx workbook, so it has no sheets: leave out --sheet")


def _interpret(found: Parts, options: DataOptions) -> Source:
    with closing(found) as parts:
        regimes = Regimes(options)
        if options.weights is not None:
            parts = weighted(parts, options.weights, options)
        if options.intervention is not None:
            parts = regimes.marked(parts, options.intervention)
        if options.continuous:
            return to_measurements(parts, regimes, options)
        return to_dataset(gather(parts, options), regimes, options)
