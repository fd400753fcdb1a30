"""The one place where bytes become lines: standard input, gzip, encodings and line ends."""

import codecs
import gzip
import io
import sys
import threading
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from bene_ooc.model.errors import BeneWarning, InputError, RefusedError

MAX_LINE = 1 << 20
STANDARD_INPUT = Path("-")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or workbook",
    b"PAR1": "Parquet",
    b"<stata_dta>": "a file of Stata",
    b"$FL": "a file of SPSS",
    b"\xd0\xcf\x11\xe0": "an old Excel file",
}
_legacy = threading.local()


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are most often this. Its five unused bytes stay distinct."""
    assert isinstance(error, UnicodeDecodeError)
    _legacy.seen = True
    bad = error.object[error.start : error.end]
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in bad), error.end


codecs.register_error("bene_ooc.windows_1252", _as_windows_1252)


@contextmanager
def open_bytes(path: Path) -> Iterator[Any]:
    try:
        file = sys.stdin.buffer if path == STANDARD_INPUT else open(path, "rb")  # noqa: SIM115 (closed below)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror or error}): check the path") from error
    try:
        yield file
    finally:
        if path != STANDARD_INPUT:
            file.close()


@contextmanager
def open_lines(path: Path) -> Iterator[Iterator[str]]:
    """The lines of a text file, with their ends."""
    with ExitStack() as stack:
        file = stack.enter_context(open_bytes(path))
        try:
            if file.peek(2).startswith(b"\x1f\x8b"):
                file = stack.enter_context(gzip.GzipFile(fileobj=file))
            encoding = _encoding(path, file.peek(512)[:512])
            errors = "bene_ooc.windows_1252" if encoding == "utf-8-sig" else "strict"
            text = io.TextIOWrapper(file, encoding, errors, newline="")
            stack.callback(text.detach)
            _legacy.seen = False
            yield _lines(path, text)
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise InputError(f"{path} is cut short or damaged ({error}): save or copy it again") from error
    if _legacy.seen:
        message = f"{path} is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8"
        warnings.warn(message, BeneWarning, stacklevel=1)


def read_text(path: Path) -> str:
    with open_lines(path) as lines:
        return "".join(line.rstrip("\r\n") + "\n" for line in lines)


def _encoding(path: Path, start: bytes) -> str:
    for mark, kind in _NOT_TEXT.items():
        if start.startswith(mark) and b"\0" in start:
            raise InputError(
                f"{path} is {kind}, not text: give it its own suffix (.xlsx, .parquet, .dta, .sav), "
                "or save it as CSV"
            )
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > 4 * min(even, odd):  # UTF-16 without its mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def _lines(path: Path, text: io.TextIOWrapper) -> Iterator[str]:
    number = 0
    while line := text.readline(MAX_LINE + 1):
        number += 1
        if "\0" in line:
            raise InputError(f"{path}, line {number}: a NUL byte, so this is not a text file; save it as CSV")
        if len(line) > MAX_LINE:
            raise RefusedError(
                f"{path}, line {number}: longer than the limit of {MAX_LINE:,} characters; check the file"
            )
        if line != "\x1a":  # the end-of-file mark of DOS
            yield line
