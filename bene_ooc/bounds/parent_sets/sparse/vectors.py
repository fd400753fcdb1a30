"""Rows of 64 bytes of counters, each handled as one vector. LLVM cuts it to the width of any processor."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

ROW_BYTES = 64


def aligned_rows(count: int, kind: np.dtype) -> np.ndarray:
    """A vector that straddles two cache lines costs twice as much."""
    room = np.empty((count + 1) * ROW_BYTES, np.uint8)
    start = -room.ctypes.data % ROW_BYTES
    return room[start : start + count * ROW_BYTES].view(kind).reshape(count, -1)


def _row(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), 8 * ROW_BYTES // kind.dtype.bitwidth)
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [index])


@intrinsic
def _add_where(context: Any, rows: Any, index: Any, flags: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _row(context, builder, signature.args[0], *arguments[:2])
        held = builder.load(place, align=1)
        vector, word = held.type, ir.IntType(32)
        chosen = builder.bitcast(
            builder.trunc(arguments[2], ir.IntType(vector.count)), ir.VectorType(ir.IntType(1), vector.count)
        )
        first = builder.insert_element(vector(None), builder.trunc(arguments[3], vector.element), word(0))
        amounts = builder.shuffle_vector(first, first, ir.VectorType(word, vector.count)(None))
        builder.store(builder.add(held, builder.select(chosen, amounts, vector(None))), place, align=1)

    return types.none(rows, types.int64, types.int64, types.int64), generate


@intrinsic
def _difference(context: Any, rows: Any, target: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, a, b = (_row(context, builder, signature.args[0], arguments[0], each) for each in arguments[1:])
        builder.store(builder.sub(builder.load(a, align=1), builder.load(b, align=1)), to, align=1)

    return types.none(rows, types.int64, types.int64, types.int64), generate


# Adds the amount to each counter of rows[index] whose bit is set in the flags.
add_where: Callable[[np.ndarray, int, int, int], None] = _add_where
# rows[target] = rows[first] - rows[second]
difference: Callable[[np.ndarray, int, int, int], None] = _difference
