"""The files of Stata and SPSS. A variable's value labels declare its levels."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.model.errors import BeneWarning, InputError, import_extra
from bene_ooc.readers import text
from bene_ooc.readers.cells.doubts import FEW_INTEGERS
from bene_ooc.readers.cells.missing import Markers
from bene_ooc.readers.formats import frames
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, cell_text, check_memory, tidy

SUFFIXES = (".dta", ".sav", ".zsav")
_CELL = 48  # bytes, while the library holds it as an object


def is_binary(path: Path) -> bool:
    """People give these suffixes to text files too."""
    with text.open_bytes(path) as file:
        start = file.peek(512)[:512]
    return b"\0" in start and not start.startswith((b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff"))


def read_labelled(path: Path, options: DataOptions) -> Parts:
    meta = _read(path, metadataonly=True, user_missing=True)[1]
    header, chosen = frames.choose(meta.column_names, options)
    rows = max(meta.number_rows or 0, 0)
    check_memory(rows, rows * len(chosen) * _CELL, options.memory)
    data = _read(path, usecols=[meta.column_names[i] for i in chosen])[0]  # the file's missing values are NaN
    columns = []
    for i in chosen:
        key = meta.column_names[i]
        columns.append(_column(path, header[i], data.pop(key), _value_labels(meta, key), options))
    yield from frames.parts_of(path, header, [columns])


def _read(path: Path, **keywords: Any) -> tuple[dict[str, Any], Any]:
    library = import_extra("pyreadstat", "stats", "reading Stata and SPSS files")
    program, read = (
        ("Stata", library.read_dta) if path.suffix.lower() == ".dta" else ("SPSS", library.read_sav)
    )
    try:
        return read(str(path), output_format="dict", **keywords)
    except Exception as error:  # the library's own, and those of codecs and dates, with no common base
        raise InputError(
            f"cannot read {path} as a file of {program} ({error}): save it again, or as CSV"
        ) from error


def _value_labels(meta: Any, key: str) -> dict[Any, str]:
    """Without those of missing values: ranges in SPSS, and the letters of .a to .z in Stata."""
    textual, ranges = meta.readstat_variable_types[key] == "string", meta.missing_ranges.get(key, ())
    return {
        value: tidy(label)
        for value, label in meta.variable_value_labels.get(key, {}).items()
        if isinstance(value, str) == textual and not any(r["lo"] <= value <= r["hi"] for r in ranges)
    }


def _column(path: Path, name: str, values: Any, labels: dict[Any, str], options: DataOptions) -> Column:
    if not labels or name == options.weights:
        return frames.column_of(name, values, options)
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(v if cell_text(v) else None, len(places)) for v in values], np.int64)
    markers = Markers(options.na)  # --na may name the code or its label
    unknown = {v for v in {*places, *labels} if markers.is_own(cell_text(v)) or labels.get(v) in markers.own}
    seen = set(places) - unknown - {None}
    bare = seen - set(labels)
    if len(bare) > FEW_INTEGERS // 2 or (bare and (options.continuous or name in options.bins)):
        # A measurement, with labels for a few special values.
        column = frames.coded(name, [None if value in unknown else value for value in places], codes)
        for value in sorted(seen - bare)[:1]:
            warnings.warn(
                f"{path}, row {int((codes == places[value]).argmax()) + 1}: column {name!r} holds "
                f"{cell_text(value)!r}, labelled {labels[value]!r}, and read like its other values; "
                f"if it means that the value is missing, add --na={labels[value]!r}",
                BeneWarning,
                stacklevel=1,
            )
        return column
    levels = _level_names({value: labels.get(value, "") for value in sorted((seen | set(labels)) - unknown)})
    place_of = {value: place for place, value in enumerate(levels)}
    recode = np.array([place_of.get(value, -1) for value in places], np.int64)
    return frames.coded(name, levels.values(), recode[codes], declared=True)


def _level_names(labels: dict[Any, str]) -> dict[Any, str]:
    """Codes that share a label stay apart."""
    names = {value: label or cell_text(value) for value, label in labels.items()}
    times = Counter(names.values())
    return {
        value: name if times[name] == 1 else f"{name} ({cell_text(value)})" for value, name in names.items()
    }
