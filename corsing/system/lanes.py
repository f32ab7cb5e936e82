"""One explicit vector operation.

On rows of 8 to 64 numbers, a loop that the compiler vectorises spends most of its time on checks
for overlap and for a remainder. This has neither.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


def _add_complex_multiple(
    _: Any, out: Any, real_at: Any, imaginary_at: Any, table: Any, at: Any, a: Any, b: Any
) -> Any:
    """Add (a + ib) times LANES complex numbers of `table` to `out`. Both are flat float32.

    The real parts lie at table[at:] and the imaginary parts right after them.
    """
    vector = ir.VectorType(ir.FloatType(), LANES)
    flags = ["contract"]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, real_at, imaginary_at, table, at, a, b = arguments

        def pointer(array: Any, kind: Any, offset: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        def splat(number: Any) -> Any:
            first = builder.insert_element(ir.Constant(vector, None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        x, y = (
            builder.load(pointer(table, signature.args[3], offset), align=4)
            for offset in (at, builder.add(at, at.type(LANES)))
        )
        for offset, p, q, join in (
            (real_at, x, y, builder.fsub),
            (imaginary_at, y, x, builder.fadd),
        ):
            target = pointer(out, signature.args[0], offset)
            total = builder.load(target, align=4)
            total = builder.fadd(total, builder.fmul(splat(a), p, flags=flags), flags=flags)
            total = join(total, builder.fmul(splat(b), q, flags=flags), flags=flags)
            builder.store(total, target, align=4)

    index, number = types.int64, types.float32
    return types.void(out, index, index, table, index, number, number), generate


add_complex_multiple: Any = intrinsic(_add_complex_multiple)
