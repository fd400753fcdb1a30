"""Parquet files."""

import warnings
from pathlib import Path

from bene_ooc.model.errors import BeneError, BeneWarning, InputError, import_extra, listing
from bene_ooc.readers import text
from bene_ooc.readers.formats import frames
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Parts


def read_parquet(path: Path, options: DataOptions) -> Parts:
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with text.open_bytes(path) as file:
        try:
            source = parquet.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
            index = (source.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            if named := [name for name in index if isinstance(name, str) and not name.startswith("__")]:
                warnings.warn(f"{path}: the index {listing(named)} is left out", BeneWarning, stacklevel=1)
            labels = [name for name in source.schema_arrow.names if name not in index]
            header, chosen = frames.choose(labels, options)
            if size := frames.part_rows(len(chosen), options):
                batches = (
                    [frames.column_of(header[i], batch.column(labels[i]), options) for i in chosen]
                    for batch in source.iter_batches(size, columns=[labels[i] for i in chosen])
                )
                yield from frames.parts_of(path, header, batches)
            else:
                columns = [
                    frames.column_of(header[i], source.read([labels[i]]).column(0), options) for i in chosen
                ]
                yield from frames.parts_of(path, header, [columns])
        except BeneError:
            raise
        except (OSError, ValueError, NotImplementedError, TypeError) as error:
            raise InputError(
                f"cannot read {path} as Parquet with flat columns ({error}): save it again"
            ) from error
