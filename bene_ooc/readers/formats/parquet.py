"""Parquet files."""

import warnings
from pathlib import Path
from typing import Any

from bene_ooc.model.dataset import MAX_LEVELS
from bene_ooc.model.errors import BeneError, BeneWarning, InputError, import_extra, listing
from bene_ooc.readers import text
from bene_ooc.readers.formats import frames
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Column, Parts, tidy


def read_parquet(path: Path, options: DataOptions) -> Parts:
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with text.open_bytes(path) as file:
        try:
            source = parquet.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
            pandas = source.schema_arrow.pandas_metadata or {}
            index = pandas.get("index_columns", [])
            if named := [name for name in index if isinstance(name, str) and not name.startswith("__")]:
                warnings.warn(f"{path}: the index {listing(named)} is left out", BeneWarning, stacklevel=1)
            labels = [name for name in source.schema_arrow.names if name not in index]
            header, chosen = frames.choose(labels, options)
            sizes = {
                c.get("field_name"): (c.get("metadata") or {}).get("num_categories")
                for c in pandas.get("columns", [])
            }

            def column(i: int, values: Any) -> Column:
                return _with_levels(frames.column_of(header[i], values, options), sizes.get(labels[i]))

            if size := frames.part_rows(len(chosen), options):
                batches = source.iter_batches(size, columns=[labels[i] for i in chosen])
                columns = ([column(i, batch.column(labels[i])) for i in chosen] for batch in batches)
                yield from frames.parts_of(path, header, columns)
            else:
                whole = [column(i, source.read([labels[i]]).column(0)) for i in chosen]
                yield from frames.parts_of(path, header, [whole])
        except BeneError:
            raise
        except (OSError, ValueError, NotImplementedError, TypeError) as error:
            raise InputError(
                f"cannot read {path} as Parquet with flat columns ({error}): save it again"
            ) from error


def _with_levels(column: Column, count: int | None) -> Column:
    """Of a Categorical of numbers, the file keeps only how many levels it had. That is all a score needs."""
    if count is None:
        return column
    if column.declared is None:
        seen = {tidy(label) for label in column.labels} - {""}
        column.declared = sorted(seen, key=lambda label: (len(label), label))
    column.declared += [f"(unseen {n + 1})" for n in range(min(count, MAX_LEVELS) - len(column.declared))]
    return column
