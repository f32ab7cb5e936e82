"""Explicit vectors of eight float32 numbers, for kernels.

On rows this short, a loop that the compiler vectorises spends most of its time on checks for
overlap and for a remainder, and cannot keep its sums in registers. Arrays must be flat float32.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from corsing.compiled import kernel

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes("lanes")
_operation: Any = intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]], inbounds=True)


@_operation
def zeros(_: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR(None)


@_operation
def load(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        address = builder.bitcast(_address(context, builder, *call), _VECTOR.as_pointer())
        return builder.load(address, align=4)

    return _lanes(array, types.int64), generate


@_operation
def broadcast(_: Any, array: Any, at: Any) -> Any:
    """array[at] in every lane."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        number = builder.load(_address(context, builder, *call))
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(array, types.int64), generate


@_operation
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return types.void(array, types.int64, _lanes), generate


@_operation
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _lanes(_lanes, _lanes, _lanes), generate


@_operation
def magnitude(_: Any, a: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), LANES)
        unsigned = builder.and_(
            builder.bitcast(arguments[0], integers), integers([2**31 - 1] * LANES)
        )
        return builder.bitcast(unsigned, _VECTOR)

    return _lanes(_lanes), generate


@kernel
def _start_of(array: np.ndarray) -> int:
    return array.ctypes.data  # many times quicker here than in Python


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size, item = math.prod(shape), np.dtype(dtype).itemsize
    room = np.empty(size + 64 // item, dtype)
    return room[-_start_of(room.view(np.uint8)) % 64 // item :][:size].reshape(shape)
