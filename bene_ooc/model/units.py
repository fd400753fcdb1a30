"""Counts, sizes and durations, as people write and read them."""

import math
import re
from numbers import Integral

from bene_ooc.model.errors import InputError

MIB = 1 << 20
GIB = 1 << 30


def whole_number(value: object, option: str, least: int, most: int = 1 << 62) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        limits = f"from {least} to {most:,}" if most < 1 << 62 else f"at least {least}"
        raise InputError(f"{option} must be a whole number, {limits}, not {value!r}")
    return int(value)


def parse_size(size: int | str, what: str = "memory") -> int:
    """Bytes in `512MiB` or `2G` (powers of 1024), `2GB` (powers of 1000) or a plain number."""
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?)\s*(?:([kmgt])(i?b|i)?|b)?", str(size).strip().lower())
    if not match or float(match[1]) <= 0:
        raise InputError(f"cannot read the {what} size {size!r}: write it like 512MiB or 2G")
    power = "kmgt".index(match[2]) + 1 if match[2] else 0
    return int(float(match[1]) * (1000 if match[3] == "b" else 1024) ** power)


def parse_seconds(time: float | str) -> float:
    """Seconds in `90`, `90s`, `10m`, `2h` or `1d`."""
    match = re.fullmatch(r"(\d{1,12}(?:\.\d*)?|\.\d+)\s*(s|sec|m|min|h|d)?", str(time).strip().lower())
    if not match or float(match[1]) <= 0:
        raise InputError(f"cannot read the time {time!r}: write it like 90, 90s, 10m or 2h")
    return float(match[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[(match[2] or "s")[0]]


def parse_block_bits(size: int | str) -> int:
    """The exponent of a block size such as `65536` or `2^16`."""
    text = str(size).strip()
    if match := re.fullmatch(r"2\s*(?:\^|\*\*)\s*(\d{1,2})", text):
        return int(match[1])
    if re.fullmatch(r"\d{1,30}", text) and int(text).bit_count() == 1:
        return int(text).bit_length() - 1
    raise InputError(f"the block size must be a power of two, such as 65536 or 2^16, not {size!r}")


def format_bytes(count: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if count < 1024:
            return f"{count:.1f} {unit}" if count < 100 and unit != "B" else f"{count:.0f} {unit}"
        count /= 1024
    return f"{count:,.1f} PiB"


def format_seconds(seconds: float) -> str:
    for unit, length in (("years", 365 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"


def format_limit(limit: float) -> str:
    """Two digits, rounded up, so that it stays a limit."""
    unit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    return f"{math.ceil(limit / unit) * unit:.2g}"
