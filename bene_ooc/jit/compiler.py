"""How kernels are compiled, and the bit tricks they share."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from bene_ooc.jit.cache import KernelCache
from bene_ooc.jit.pipeline import Pipeline, once_for_all_constants
from bene_ooc.model.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, so callers account for all its memory,
# and passing an array to a helper costs no atomic reference counting.
_OPTIONS = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}


def kernel(function: F, **options: Any) -> F:
    """Compile a function that Python calls."""
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse)
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, and the kernels run only when they are compiled: unset it")


def reduction(function: F) -> F:
    """A kernel that may reorder its sums and maxima, so that they vectorise. It must never see a NaN."""
    return kernel(function, fastmath={"nnan", "nsz", "reassoc"})


def helper(function: F) -> F:
    """Compile a function that only kernels call, into its callers."""
    return _for_kernels(function, forceinline=True)


def routine(function: F) -> F:
    """Like `helper`, for a function too large or too rarely run to be worth a copy per caller."""
    return _for_kernels(function)


def _for_kernels(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    return once_for_all_constants(numba.njit(**_OPTIONS, no_cpython_wrapper=True, **options)(function))


@intrinsic
def _count_bits(context: Any, value: Any) -> Any:
    return value(value), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def _count_trailing_zeros(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return value(value), generate


@intrinsic
def _maximum(context: Any, a: Any, b: Any) -> Any:
    """One vector instruction, for numbers that are never NaN.

    LLVM would turn `x[i] = a if a > x[i] else x[i]` into a masked store, which is five times slower on AMD.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        maximum = builder.module.declare_intrinsic(
            "llvm.maxnum", [double], ir.FunctionType(double, [double] * 2)
        )
        return builder.call(maximum, arguments, fastmath=("nnan", "nsz"))

    return numba.float64(numba.float64, numba.float64), generate


popcount: Callable[[int], int] = _count_bits
lowest_bit: Callable[[int], int] = _count_trailing_zeros
# A narrower argument would compile one more copy of the function that it is passed to.
as_int: Any = np.int64
larger: Callable[[float, float], float] = _maximum


@helper
def fill(array: Any, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@helper
def copy(target: Any, source: Any) -> None:
    for i in range(len(target)):
        target[i] = source[i]
