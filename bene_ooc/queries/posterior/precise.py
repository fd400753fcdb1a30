"""Signed numbers of any size with twice the digits of a float64, for sums that cancel.

A number is (high + low)·2^exponent, with the two parts as in Dekker (1971). A product is off by less than
`ROUNDING` of its size, and a sum by less than that share of the sizes of its two terms.
A table has a row for each of the three parts, so that its loops vectorise.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from bene_ooc.jit.compiler import as_int, helper, larger
from bene_ooc.queries.posterior import packed

Precise = tuple[float, float, float]

ROUNDING = 2.0**-102
ZERO, ONE = (0.0, 0.0, -1e15), (1.0, 0.0, 0.0)
_NEGLIGIBLE = -600.0  # a difference of exponents; no mantissa here exceeds 2^300


@intrinsic
def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    double = numba.float64
    return double(double, double, double), lambda context, builder, signature, given: builder.fma(*given)


_multiply_add: Callable[[float, float, float], float] = _fused


@helper
def get(table: np.ndarray, i: int) -> Precise:
    place = np.uint64(i)
    return table[0, place], table[1, place], table[2, place]


@helper
def put(table: np.ndarray, i: int, x: Precise) -> None:
    place = np.uint64(i)
    table[0, place], table[1, place], table[2, place] = x


@helper
def add_to(table: np.ndarray, i: int, x: Precise) -> None:
    put(table, i, plus(get(table, i), x))


@helper
def negated(x: Precise) -> Precise:
    return -x[0], -x[1], x[2]


@helper
def _two_to(power: float) -> float:
    bits = np.int64(larger(power, _NEGLIGIBLE)) + 1023 << 52
    return np.int64(bits).view(np.float64) if power > _NEGLIGIBLE else 0.0


@helper
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what the rounding lost (Knuth 1969)."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@helper
def plus(x: Precise, y: Precise) -> Precise:
    exponent = larger(x[2], y[2])
    a, b = _two_to(x[2] - exponent), _two_to(y[2] - exponent)
    high, low = _two_sum(a * x[0], b * y[0])
    high, low = _two_sum(high, low + (a * x[1] + b * y[1]))
    return high, low, exponent


@helper
def times(x: Precise, y: Precise) -> Precise:
    high = x[0] * y[0]
    low = _multiply_add(x[0], y[0], -high) + (x[0] * y[1] + x[1] * y[0])
    total = high + low
    return total, low - (total - high), x[2] + y[2]


@helper
def normalised(x: Precise) -> Precise:
    """A number that is not negative, with its mantissa brought between 1 and 2."""
    if x[0] <= 0:
        return ZERO
    power = float((np.float64(x[0]).view(np.int64) >> 52) - 1023)
    return x[0] * _two_to(-power), x[1] * _two_to(-power), x[2] + power


@helper
def from_packed(x: int, precision: int) -> Precise:
    return packed.mantissa_of(x, precision), 0.0, float(x >> precision)


@helper
def to_packed(x: Precise, precision: int) -> int:
    """What rounding has made negative becomes zero."""
    if x[0] <= 0:
        return packed.ZERO
    return (as_int(x[2]) << precision) + packed.from_float(x[0], precision)
