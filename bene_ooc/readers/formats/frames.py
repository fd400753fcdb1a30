"""Data that already has types: pandas, polars, Arrow, numpy and dicts."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import InputError
from bene_ooc.readers import grid
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import PART_CELLS, Column, Parts, Table, cell_text, choose_columns, tidy


def read_object(data: Any, options: DataOptions) -> Parts:
    labels, series = _columns_of(data)
    header, chosen = choose(labels, options)
    series = [_sliceable(header[i], series[i]) for i in chosen]
    lengths = set(map(len, series))
    if len(lengths) > 1:
        raise InputError(
            f"the columns have from {min(lengths)} to {max(lengths)} values: give each the same number"
        )
    rows = lengths.pop()
    size = part_rows(len(chosen), options) or max(rows, 1)
    batches = (
        [
            column_of(header[i], _rows(values, start, size), options)
            for i, values in zip(chosen, series, strict=True)
        ]
        for start in range(0, rows, size)
    )
    return parts_of(None, header, batches)


def choose(labels: Sequence[object], options: DataOptions) -> tuple[list[str], list[int]]:
    """The names of all columns, and the positions of those to read."""
    names = [tidy(str(label)) for label in labels]
    if "" in names and "" not in options.drop:
        raise InputError(f"column {names.index('') + 1} has no name: name it, or remove it")
    return names, choose_columns(names, options)


def part_rows(columns: int, options: DataOptions) -> int | None:
    """Levels are found from whole columns, and moments from a few rows at a time."""
    return PART_CELLS // columns if options.continuous else None


def parts_of(path: Path | None, header: list[str], batches: Iterable[list[Column]]) -> Parts:
    done = 0
    for columns in batches:
        if rows := columns[0].rows:
            lines = np.arange(done + 1, done + rows + 1, dtype=np.uint32)
            yield Table(columns, np.ones(rows, np.int64), lines, path, header)
            done += rows
    if not done:
        raise InputError(f"{path or 'the data'} has no rows: give at least one")


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def _columns_of(data: Any) -> tuple[list[Any], list[Any]]:
    """The labels of the columns, and the values of each."""
    if _library(data) == "polars" and hasattr(data, "lazy"):
        frame = data.lazy().collect()
        return frame.columns, frame.get_columns()
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return list(data.columns), [series for _, series in data.items()]
    if _library(data) == "pyarrow" and hasattr(data, "column_names"):
        return data.column_names, data.columns
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return list(data), list(data.values())
    matrix = np.array(data, dtype=object) if isinstance(data, list | tuple) else data
    if not isinstance(matrix, np.ndarray) or matrix.ndim != 2:
        raise InputError(
            f"cannot learn from this {type(data).__name__}: give a path, a data frame, "
            "a dict of columns, or a 2-D array with a row for each observation"
        )
    matrix = np.asarray(matrix) if isinstance(matrix, np.matrix) else matrix
    return grid.default_names(matrix.shape[1]), list(matrix.T)


def _sliceable(name: str, values: Any) -> Any:
    if getattr(values, "ndim", 1) == 2 and values.shape[1] == 1:
        values = np.asarray(values)[:, 0]
    if (
        isinstance(values, str | Mapping)
        or not isinstance(values, Iterable)
        or getattr(values, "ndim", 1) != 1
    ):
        raise InputError(f"column {name!r} is not a list of values: give one value for each row")
    if _library(values) == "pandas" and not hasattr(values, "iloc"):  # a Categorical, an Index or the like
        import pandas

        return pandas.Series(values)
    typed = isinstance(values, np.ndarray | list) or _library(values) in ("polars", "pyarrow")
    return values if typed or hasattr(values, "iloc") else list(values)


def _rows(values: Any, start: int, count: int) -> Any:
    return getattr(values, "iloc", values)[start : start + count]


def column_of(name: str, values: Any, options: DataOptions) -> Column:
    as_numbers = options.continuous or name == options.weights
    if hasattr(values, "iloc"):
        return _from_pandas(name, values, as_numbers)
    convert = {"polars": _from_polars, "pyarrow": _from_arrow}.get(_library(values), _from_values)
    return convert(name, values, as_numbers)


def _from_values(name: str, values: Any, as_numbers: bool) -> Column:
    if np.ma.isMaskedArray(values):
        values = values.tolist()
    if as_numbers and isinstance(values, list) and set(map(type, values)) <= {float, type(None)}:
        values = np.array(values, float)
    if not isinstance(values, np.ndarray) or values.dtype == object:
        coder: dict[str, int] = {}
        codes = np.array([coder.setdefault(cell_text(value), len(coder)) for value in values], np.int64)
        return coded(name, list(coder), codes)
    numeric = values.dtype.kind in "iuf"
    if not (numeric and as_numbers):
        distinct, codes = np.unique(values, return_inverse=True)
        if not numeric or len(distinct) <= MAX_LEVELS:
            return coded(name, distinct, codes)
    return Column(name, numbers=values.astype(float))


def coded(name: str, labels: Any, codes: np.ndarray, declared: bool = False) -> Column:
    """A code of -1 is a missing value."""
    texts = [cell_text(label) for label in labels]
    narrow = np.where(codes < 0, len(texts), codes.astype(np.int64)).astype(np.min_scalar_type(len(texts)))
    levels = [level for level in dict.fromkeys(map(tidy, texts)) if level] if declared else None
    return Column(name, [*texts, ""], narrow, declared=levels)


def _from_pandas(name: str, series: Any, as_numbers: bool) -> Column:
    if series.dtype.name == "category":
        return coded(name, series.cat.categories, series.cat.codes.to_numpy(), declared=True)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufbO":
        return _from_values(name, series.to_numpy(), as_numbers)
    if as_numbers and series.dtype.kind in "iuf":
        return Column(name, numbers=series.to_numpy(float, na_value=np.nan))
    codes, labels = series.factorize()
    return coded(name, labels, codes)


def _from_polars(name: str, series: Any, as_numbers: bool) -> Column:
    if type(series.dtype).__name__ == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return coded(name, series.dtype.categories, codes, declared=True)
    exact = series.dtype.is_numeric() and (as_numbers or not series.null_count())
    return _from_values(name, series.to_numpy() if exact else series.to_list(), as_numbers)


def _from_arrow(name: str, array: Any, as_numbers: bool) -> Column:
    import pyarrow

    chunks = array if isinstance(array, pyarrow.ChunkedArray) else pyarrow.chunked_array([array])
    if pyarrow.types.is_nested(chunks.type):
        raise InputError(f"column {name!r} holds lists or records: leave it out with --drop")
    declared = pyarrow.types.is_dictionary(chunks.type)
    if not (as_numbers and (pyarrow.types.is_integer(chunks.type) or pyarrow.types.is_floating(chunks.type))):
        array = (chunks.unify_dictionaries() if declared else chunks).combine_chunks().dictionary_encode()
        if len(array.dictionary) <= MAX_LEVELS:
            codes = array.indices.cast("int64").fill_null(-1).to_numpy()
            return coded(name, array.dictionary.to_pylist(), codes, declared)
    return _from_values(name, chunks.to_numpy(), as_numbers)
