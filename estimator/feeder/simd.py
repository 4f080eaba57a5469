"""The product of 4 x 4 blocks, four numbers at a time, for a function that is a `@kernel`.

numba leaves such small fixed loops scalar, which takes three times as long.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...grid.arrays import Floats


def _subtract_product(_: Any, c: Any, at_c: Any, a: Any, at_a: Any, down: Any, across: Any, b: Any, at_b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row, whole = ir.VectorType(ir.DoubleType(), 4), ir.IntType(64)
        left, product, right = (
            builder.gep(context.make_array(signature.args[k])(context, builder, arguments[k]).data, [arguments[k + 1]])
            for k in (2, 0, 6)
        )

        def row_of(block: Any, i: int) -> Any:
            return builder.bitcast(builder.gep(block, [whole(4 * i)]), row.as_pointer())

        rows, results = [builder.load(row_of(right, j), align=8) for j in range(4)], []
        for i in range(4):
            total = builder.load(row_of(product, i), align=8)
            for j in range(4):
                offset = builder.add(builder.mul(arguments[4], whole(i)), builder.mul(arguments[5], whole(j)))
                one = builder.insert_element(row(None), builder.load(builder.gep(left, [offset])), whole(0))
                four = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), 4)(None))
                total = builder.fsub(total, builder.fmul(four, rows[j], flags=["contract"]), flags=["contract"])
            results.append(total)
        for i, total in enumerate(results):
            builder.store(total, row_of(product, i), align=8)
        return context.get_dummy_value()

    return types.void(c, types.int64, a, types.int64, types.int64, types.int64, b, types.int64), generate


if TYPE_CHECKING:

    def subtract_product(
        c: Floats, at_c: int, a: Floats, at_a: int, down: int, across: int, b: Floats, at_b: int
    ) -> None:
        """C -= A B. The rows of A lie `down` apart, and its columns `across`."""

else:
    subtract_product = intrinsic(_subtract_product)
