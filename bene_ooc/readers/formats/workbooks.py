"""Excel workbooks."""

import warnings
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from bene_ooc.model.errors import BeneError, BeneWarning, InputError, import_extra, listing, suggest
from bene_ooc.readers import grid, text
from bene_ooc.readers.formats import orange
from bene_ooc.readers.options import DataOptions
from bene_ooc.readers.table import Parts, cell_text, tidy


def read_workbook(path: Path, options: DataOptions) -> Parts:
    openpyxl = import_extra("openpyxl", "excel", "reading Excel files")
    with text.open_bytes(path) as file:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
                sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs state too small a size, which would cut the table
            yield from orange.read_rows(path, _rows(_choose(path, sheets, options.sheet)), options)
        except (BeneError, BeneWarning):
            raise
        except Exception as error:  # zip, XML and openpyxl's own, with no common base
            raise InputError(
                f"cannot read {path} as an .xlsx workbook ({error}): save it again, or as CSV"
            ) from error


def _choose(path: Path, sheets: list[Any], wanted: str | int | None) -> Any:
    """A sheet named "2024" goes before the sheet of that number. By default, the first with content."""
    titles = [tidy(sheet.title) for sheet in sheets]
    if wanted is None:
        visible_first = sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible")
        sheet = next((s for s in visible_first if any(map(any, s.iter_rows(values_only=True)))), sheets[0])
        if len(sheets) > 1:
            message = f"{path} has the sheets {listing(titles, 20)}, and {sheet.title!r} is read"
            warnings.warn(f"{message}; choose one with --sheet", BeneWarning, stacklevel=1)
        return sheet
    if wanted in titles:
        return sheets[titles.index(str(wanted))]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    if str(wanted) in titles:
        return sheets[titles.index(str(wanted))]
    raise InputError(f"{path} has no sheet {wanted!r} among its {len(sheets)}: {suggest(wanted, titles)}")


def _rows(sheet: Any) -> Iterator[grid.Row]:
    """A sheet does not store the empty cells at the end of a row."""
    cells = enumerate(sheet.iter_rows(values_only=True), 1)
    rows = ((line, [cell_text(cell) for cell in row], 1) for line, row in cells)
    head = list(islice(rows, grid.SAMPLE_ROWS))
    return grid.padded(chain(head, rows), max((len(row) for _, row, _ in head), default=0))
