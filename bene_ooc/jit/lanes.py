"""A number for each of many sets, as one value that kernels keep in vector registers.

numba would hold such an array in memory, where each addition waits for the store before it.
LLVM cuts these vectors to the width of any processor.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 256  # bytes: one for each set of a tile
SCORE_LANES = 64
_LINE_BYTES = 64
_BYTE = ir.IntType(8)
_VECTOR = ir.VectorType(_BYTE, LANES)
_ZEROS = ir.Constant(_VECTOR, [0] * LANES)
_SETS = ir.Constant(_VECTOR, list(range(LANES)))

Lanes = Any


def aligned(length: int, kind: type) -> np.ndarray:
    """Zeros that start on a cache line. A vector that straddles two takes twice as long."""
    room = np.zeros(length * np.dtype(kind).itemsize + _LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % _LINE_BYTES :][: len(room) - _LINE_BYTES].view(kind)


class _LanesType(types.Type):
    """What numba calls such a value."""


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """How LLVM holds it."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType("Lanes")


def _spread(builder: Any, value: Any, length: int) -> Any:
    index, empty = ir.IntType(32), ir.Constant(ir.VectorType(value.type, length), ir.Undefined)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, length), [0] * length))


def _bytes(builder: Any, value: Any) -> Any:
    return _spread(builder, builder.trunc(value, _BYTE), LANES)


def _start(context: Any, builder: Any, kind: Any, array: Any, vector: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, vector.as_pointer())


@intrinsic
def _zeros(context: Any) -> Any:
    return _LANES(), lambda *_: _ZEROS


@intrinsic
def _add_where_absent(context: Any, lanes: Any, variables: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, variables, amount = arguments
        absent = builder.icmp_unsigned("==", builder.and_(_SETS, _bytes(builder, variables)), _ZEROS)
        return builder.select(absent, builder.add(lanes, _bytes(builder, amount)), lanes)

    return _LANES(_LANES, types.int64, types.int64), generate


@intrinsic
def _tally_equal(context: Any, row: Any, lanes: Any, value: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row, lanes, value, amount = arguments
        place = _start(context, builder, signature.args[0], row, _VECTOR)
        held, equal = builder.load(place, align=1), builder.icmp_unsigned("==", lanes, _bytes(builder, value))
        builder.store(
            builder.add(held, builder.select(equal, _bytes(builder, amount), _ZEROS)), place, align=1
        )

    return types.none(row, _LANES, types.int64, types.int64), generate


@intrinsic
def _fields_met(context: Any, fields: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        eight = ir.VectorType(ir.IntType(64), 8)
        fields = builder.load(_start(context, builder, signature.args[0], arguments[0], eight), align=8)
        met = builder.icmp_unsigned(
            "!=", builder.and_(fields, _spread(builder, arguments[1], 8)), eight(None)
        )
        word = ir.IntType(64)
        # An empty barrier: LLVM would otherwise spread these eight bits to the lanes one byte at a time.
        packed = builder.zext(builder.bitcast(met, _BYTE), word)
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [packed], side_effect=False)

    return types.int64(fields, types.int64), generate


@intrinsic
def _subset_maxima(context: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, indices = (ir.VectorType(kind, SCORE_LANES) for kind in (ir.DoubleType(), ir.IntType(32)))
        name, kind = f"llvm.maxnum.v{SCORE_LANES}f64", ir.FunctionType(vector, [vector] * 2)
        maximum = cgutils.get_or_insert_function(builder.module, kind, name)
        place = _start(context, builder, signature.args[0], arguments[0], vector)
        scores = builder.load(place, align=8)
        for bit in range(SCORE_LANES.bit_length() - 1):
            without = indices([lane & ~(1 << bit) for lane in range(SCORE_LANES)])
            pair = scores, builder.shuffle_vector(scores, scores, without)
            scores = builder.call(maximum, pair, fastmath=("nnan", "nsz"))
        builder.store(scores, place, align=8)

    return types.none(table), generate


no_lanes: Callable[[], Lanes] = _zeros
# Adds the amount for each set that has none of the variables.
add_where_absent: Callable[[Lanes, int, int], Lanes] = _add_where_absent
# Adds the amount to a row of 256 bytes wherever the lane has the value.
tally_equal: Callable[[np.ndarray, Lanes, int, int], None] = _tally_equal
# Of eight masks, a bit for each that the value has a bit in.
fields_met: Callable[[np.ndarray, int], int] = _fields_met
# Replaces each of the first SCORE_LANES scores by the largest among its subsets. None may be NaN.
subset_maxima: Callable[[np.ndarray], None] = _subset_maxima
