"""Data that already has types: pandas, polars, numpy, Parquet and Excel."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import BeneError, BeneWarning, InputError, import_extra, listing
from bene_ooc.readers import grid, text
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Table, cell_text, choose_columns, tidy


def read_object(data: Any, options: DataOptions) -> Table:
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "lazy"):
        frame = data.lazy().collect()
        return _table(frame.columns, lambda i, name: _from_polars(name, frame.to_series(i)), options)
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _table(list(data.columns), lambda i, name: _from_pandas(name, data.iloc[:, i]), options)
    if library == "pyarrow" and hasattr(data, "column_names"):
        return _table(data.column_names, lambda i, name: _from_arrow(name, data.column(i)), options)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        values = list(data.values())
        return _table(list(data), lambda i, name: _from_values(name, values[i]), options)
    matrix = np.array(data, dtype=object) if isinstance(data, list | tuple) else data
    if not isinstance(matrix, np.ndarray) or matrix.ndim != 2:
        raise InputError(
            f"cannot learn from this {type(data).__name__}: give a path, a data frame, "
            "a dict of columns, or a 2-D array with a row for each observation"
        )
    return _table(
        grid.default_names(matrix.shape[1]), lambda i, name: _from_values(name, matrix[:, i]), options
    )


def read_parquet(path: Path, options: DataOptions) -> Table:
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with text.open_bytes(path) as file:
        try:
            source = parquet.ParquetFile(file)
            index = (source.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            if named := [name for name in index if isinstance(name, str) and not name.startswith("__")]:
                warnings.warn(f"{path}: the index {listing(named)} is left out", BeneWarning, stacklevel=1)
            names = [name for name in source.schema_arrow.names if name not in index]
            return _table(
                names, lambda i, name: _from_arrow(name, source.read([names[i]]).column(0)), options
            )
        except BeneError:
            raise
        except (OSError, ValueError, NotImplementedError, TypeError) as error:
            raise InputError(
                f"cannot read {path} as Parquet with flat columns ({error}): save it again"
            ) from error


def read_excel(path: Path, options: DataOptions) -> Table:
    """The first sheet that is not empty."""
    openpyxl = import_extra("openpyxl", "excel", "reading Excel files")
    with text.open_bytes(path) as file:
        try:
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            sheet = next((s for s in sheets if any(map(any, s.iter_rows(values_only=True)))), sheets[0])
            if len(sheets) > 1:
                message = f"{path} has {len(sheets)} sheets, and {sheet.title!r} is read; put the data first"
                warnings.warn(message, BeneWarning, stacklevel=1)
            rows = ([cell_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))
            return grid.read_grid(path, ((line, row, 1) for line, row in enumerate(rows, 1)), options)
        except BeneError:
            raise
        except Exception as error:  # zip, XML and openpyxl's own, with no common base
            raise InputError(
                f"cannot read {path} as an .xlsx workbook ({error}): save it again, or as CSV"
            ) from error


def _table(labels: Sequence[object], column_of: Callable[[int, str], Column], options: DataOptions) -> Table:
    names = [tidy(str(label)) for label in labels]
    if "" in names and "" not in options.drop:
        raise InputError(f"column {names.index('') + 1} has no name: name it, or remove it")
    columns = [column_of(i, names[i]) for i in choose_columns(names, options)]
    lengths = {len(column.codes if column.numbers is None else column.numbers) for column in columns}
    if len(lengths) > 1:
        raise InputError(
            f"the columns have from {min(lengths)} to {max(lengths)} values: give each the same number"
        )
    if lengths == {0}:
        raise InputError("the data has no rows: give at least one")
    return Table(columns, np.ones(lengths.pop(), np.int64))


def _from_values(name: str, values: Any) -> Column:
    if hasattr(values, "iloc"):
        return _from_pandas(name, values)
    if np.ma.isMaskedArray(values):
        values = values.tolist()
    if not isinstance(values, np.ndarray) or values.dtype == object:
        if isinstance(values, str) or not hasattr(values, "__iter__"):
            raise InputError(f"column {name!r} is not a list of values: give one value for each row")
        coder: dict[str, int] = {}
        codes = np.array([coder.setdefault(cell_text(value), len(coder)) for value in values], np.int64)
        return _coded(name, list(coder), codes)
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) > MAX_LEVELS and values.dtype.kind in "iuf":
        return Column(name, numbers=values.astype(float))
    return _coded(name, distinct, codes)


def _coded(name: str, labels: Any, codes: np.ndarray, declared: bool = False) -> Column:
    """A code of -1 is a missing value."""
    texts = [cell_text(label) for label in labels]
    narrow = np.where(codes < 0, len(texts), codes.astype(np.int64)).astype(np.min_scalar_type(len(texts)))
    levels = [level for level in dict.fromkeys(map(tidy, texts)) if level] if declared else None
    return Column(name, [*texts, ""], narrow, declared=levels)


def _from_pandas(name: str, series: Any) -> Column:
    if series.dtype.name == "category":
        return _coded(name, series.cat.categories, series.cat.codes.to_numpy(), declared=True)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufbO":
        return _from_values(name, series.to_numpy())
    codes, labels = series.factorize()
    return _coded(name, labels, codes)


def _from_polars(name: str, series: Any) -> Column:
    if type(series.dtype).__name__ == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return _coded(name, series.dtype.categories, codes, declared=True)
    exact = series.dtype.is_numeric() and not series.null_count()
    return _from_values(name, series.to_numpy() if exact else series.to_list())


def _from_arrow(name: str, chunks: Any) -> Column:
    declared = hasattr(chunks.type, "index_type")
    array = (chunks.unify_dictionaries() if declared else chunks).combine_chunks().dictionary_encode()
    if len(array.dictionary) > MAX_LEVELS:
        return _from_values(name, chunks.to_numpy())
    codes = array.indices.cast("int64").fill_null(-1).to_numpy()
    return _coded(name, array.dictionary.to_pylist(), codes, declared)
