"""Positive numbers of any size in one int64: a signed exponent of 2, then `precision` bits of fraction.

Sums of exp(score) span more than a float64 does, and logs would cost an exp for every addition.
These take a few integer instructions, which vectorise. Packed numbers compare as integers do.
Each operation is off by less than 2^(1 - precision) of its result.
"""

import math

import numpy as np

from bene_ooc.jit.compiler import as_int, helper

ONE = 0
ZERO = -1 << 61  # so small that no product of real weights brings it near one of them
_REAL_BITS = 59
_FINEST = 50
_FLOAT_FRACTION = 52
_FLOAT_ONE = 1023 << _FLOAT_FRACTION
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the lowest bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
# Of 2^x, from the highest term down. Within 1/2 of zero, the terms left out come to less than 2^-57.
_EXP2_SERIES = np.array([math.log(2) ** k / math.factorial(k) for k in range(13, -1, -1)])


def precision_for(nats: float) -> int:
    """The most bits of fraction that leave room for the numbers between exp(-nats) and exp(nats)."""
    return min(_FINEST, _REAL_BITS - math.ceil(math.log2(nats * _LOG2_E + 2)))


def is_zero(x: int) -> bool:
    return x < ZERO // 2


def log_of(x: int, precision: int) -> float:
    exponent, fraction = divmod(x, 1 << precision)
    return exponent * math.log(2) + math.log1p(fraction / (1 << precision))


@helper
def power_of(x: int, precision: int) -> int:
    """The largest power of two that is at most x. Subtracting it as an integer divides by it."""
    return x & -1 << precision


@helper
def mantissa_of(x: int, precision: int) -> float:
    return np.int64(x - power_of(x, precision) << _FLOAT_FRACTION - precision | _FLOAT_ONE).view(np.float64)


@helper
def from_float(value: float, precision: int) -> int:
    return as_int(np.float64(value).view(np.int64)) - _FLOAT_ONE >> _FLOAT_FRACTION - precision


@helper
def to_float(x: int, precision: int) -> float:
    """For a number that is not too large for that."""
    if x >> precision < -1000:
        return 0.0
    return np.int64((x << _FLOAT_FRACTION - precision) + _FLOAT_ONE).view(np.float64)


@helper
def exp(nats: float, precision: int) -> int:
    """By a series, since a call of the library's would keep the loop around it from vectorising."""
    bits = nats * _LOG2_E
    shifted = bits + _ROUNDER
    rest, value = bits - (shifted - _ROUNDER), 0.0
    for i in range(len(_EXP2_SERIES)):
        value = value * rest + _EXP2_SERIES[i]
    whole = as_int(np.float64(shifted).view(np.int64)) - _ROUNDER_BITS
    return (whole << precision) + from_float(value, precision)


@helper
def _down(x: int, bits: int) -> int:
    """Shifts a number that is not negative. AVX2 has no instruction for a signed shift."""
    return as_int(np.uint64(x) >> np.uint64(bits))


@helper
def plus(x: int, y: int, precision: int) -> int:
    high, low, unit = max(x, y), min(x, y), 1 << precision
    apart = np.uint64(_down(power_of(high, precision) - power_of(low, precision), precision))
    aligned = _down(low & unit - 1 | unit, as_int(apart)) if apart < np.uint64(64) else 0
    fraction = (high & unit - 1) + aligned
    # A mantissa of 2 or more is halved, and carries into the exponent.
    return power_of(high, precision) + min(fraction, _down(fraction + unit, 1))


@helper
def times(x: int, y: int, precision: int) -> int:
    product = from_float(mantissa_of(x, precision) * mantissa_of(y, precision), precision)
    return max(power_of(x, precision) + power_of(y, precision) + product, ZERO)


@helper
def add_all(totals: np.ndarray, more: np.ndarray, precision: int) -> None:
    for i in range(len(totals)):
        totals[i] = plus(totals[i], more[i], precision)


@helper
def add_products(totals: np.ndarray, left: np.ndarray, right: np.ndarray, precision: int) -> None:
    for i in range(len(totals)):
        totals[i] = plus(totals[i], times(left[i], right[i], precision), precision)


@helper
def set_products(out: np.ndarray, left: np.ndarray, right: np.ndarray, precision: int) -> None:
    for i in range(len(out)):
        out[i] = times(left[i], right[i], precision)
