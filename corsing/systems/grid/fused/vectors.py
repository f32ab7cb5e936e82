"""Explicit vectors of eight float32 numbers, for kernels.

On rows this short, a loop that the compiler vectorises spends most of its time on checks for
overlap and for a remainder, and cannot keep its sums in registers. Arrays must be flat float32.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _Vector(types.Type):
    pass


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_vector = _Vector("vector")
_operation: Any = intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]], inbounds=True)


@_operation
def zeros(_: Any) -> Any:
    return _vector(), lambda *_: _VECTOR(None)


@_operation
def load(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        address = builder.bitcast(_address(context, builder, *call), _VECTOR.as_pointer())
        return builder.load(address, align=4)

    return _vector(array, types.int64), generate


@_operation
def broadcast(_: Any, array: Any, at: Any) -> Any:
    """array[at] in every place."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        number = builder.load(_address(context, builder, *call))
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _vector(array, types.int64), generate


@_operation
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return types.void(array, types.int64, _vector), generate


@_operation
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _vector(_vector, _vector, _vector), generate


@_operation
def magnitude(_: Any, a: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), WIDTH)
        unsigned = builder.and_(
            builder.bitcast(arguments[0], integers), integers([2**31 - 1] * WIDTH)
        )
        return builder.bitcast(unsigned, _VECTOR)

    return _vector(_vector), generate
