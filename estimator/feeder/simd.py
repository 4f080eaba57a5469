"""Blocks of 4 x 4 numbers in vector registers, for a function that is a `@kernel`.

numba leaves such small fixed loops scalar, which takes several times as long. A block in an array lies by rows, and
its place is neither checked nor counted from the end.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

_ROW = ir.VectorType(ir.DoubleType(), 4)
_LANES = ir.VectorType(ir.IntType(32), 4)
_ROWS = ir.ArrayType(_ROW, 4)
_numba: Any = extending
_cgutils: Any = cgutils


class _Square(types.Type):
    """The numba type of a block that is in no array. The functions below take and return it as its four rows."""


_SQUARE = _Square("Square")
_numba.register_model(_Square)(lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, _ROWS))


def _intrinsic(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn a function that emits LLVM instructions into a numba intrinsic with this result type.

    The function's first argument is the LLVM builder. A kernel calls it without that one.
    """

    def decorate(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def unpack(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.Array):
                    return context.make_array(kind)(context, builder, value).data
                return [builder.extract_value(value, i) for i in range(4)] if kind == _SQUARE else value

            rows = emit(builder, *map(unpack, signature.args, arguments))
            return _cgutils.pack_array(builder, rows) if rows else context.get_dummy_value()

        def typed(_: Any, *kinds: Any) -> Any:
            return result(*map(types.unliteral, kinds)), generate

        typed.__name__ = emit.__name__
        typed.__signature__ = inspect.signature(emit)  # type: ignore[attr-defined]
        return _numba.intrinsic(typed)  # type: ignore[no-any-return]

    return decorate


def _row_at(builder: Any, values: Any, at: Any, i: int) -> Any:
    """Return a pointer to row i of the block that starts at `at`."""
    return builder.bitcast(builder.gep(values, [builder.add(at, at.type(4 * i))]), _ROW.as_pointer())


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, fused where the processor can. Unlike a fast-math flag, this leaves the optimiser no choice."""
    signature = ir.FunctionType(_ROW, [_ROW, _ROW, _ROW])
    return builder.call(_cgutils.get_or_insert_function(builder.module, signature, "llvm.fmuladd.v4f64"), [a, b, c])


def _weighted_sum(builder: Any, values: Any, places: Iterable[Any], rows: Any) -> Any:
    """Return the sum of the rows, each times the value at its place."""
    total = None
    for place, row in zip(places, rows, strict=True):
        scalar = builder.insert_element(_ROW(None), builder.load(builder.gep(values, [place])), place.type(0))
        weight = builder.shuffle_vector(scalar, scalar, _LANES(None))
        total = builder.fmul(weight, row) if total is None else _multiply_add(builder, weight, row, total)
    return total


def _four_offsets(builder: Any, first: Any, stride: Any) -> list[Any]:
    """Return four offsets, `stride` apart."""
    return [builder.add(first, builder.mul(stride, first.type(i))) for i in range(4)]


@_intrinsic(_SQUARE)
def square(builder: Any, numbers: Any) -> Any:
    """Make a block from a tuple of sixteen numbers, by rows."""
    rows = [_ROW(None)] * 4
    for k in range(16):
        rows[k // 4] = builder.insert_element(rows[k // 4], builder.extract_value(numbers, k), _LANES.element(k % 4))
    return rows


@_intrinsic(_SQUARE)
def zero(builder: Any) -> Any:
    return [_ROW(None)] * 4


@_intrinsic(_SQUARE)
def load(builder: Any, values: Any, at: Any) -> Any:
    return [builder.load(_row_at(builder, values, at, i), align=8) for i in range(4)]


@_intrinsic(types.void)
def store(builder: Any, values: Any, at: Any, block: Any) -> None:
    for i, row in enumerate(block):
        builder.store(row, _row_at(builder, values, at, i), align=8)


@_intrinsic(_SQUARE)
def plus(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fadd(*rows) for rows in zip(a, b, strict=True)]


@_intrinsic(_SQUARE)
def minus(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fsub(*rows) for rows in zip(a, b, strict=True)]


@_intrinsic(_SQUARE)
def symmetric(builder: Any, block: Any, share: Any) -> Any:
    """Return this share of the sum of a block and its transpose."""
    shares = builder.shuffle_vector(
        builder.insert_element(_ROW(None), share, _LANES.element(0)), _ROW(None), _LANES(None)
    )
    return [builder.fmul(builder.fadd(*rows), shares) for rows in zip(block, _transpose(builder, block), strict=True)]


def _transpose(builder: Any, block: Any) -> Any:
    pairs = [
        builder.shuffle_vector(*block[i : i + 2], _LANES([j, j + 4, j + 2, j + 6])) for i in (0, 2) for j in (0, 1)
    ]
    return [builder.shuffle_vector(*pairs[j::2], _LANES([i, i + 1, i + 4, i + 5])) for i in (0, 2) for j in (0, 1)]


transpose = _intrinsic(_SQUARE)(_transpose)


@_intrinsic(_SQUARE)
def product(builder: Any, values: Any, at: Any, row_stride: Any, column_stride: Any, block: Any) -> Any:
    """Return the block at `at`, whose rows and columns have these strides, times `block`."""
    return [
        _weighted_sum(builder, values, _four_offsets(builder, first, column_stride), block)
        for first in _four_offsets(builder, at, row_stride)
    ]


@_intrinsic(types.void)
def subtract_row(builder: Any, x: Any, to: Any, at: Any, block: Any) -> None:
    """Subtract from the four values at `to` the product of those at `at`, as a row, and `block`."""
    target = _row_at(builder, x, to, 0)
    term = _weighted_sum(builder, x, _four_offsets(builder, at, at.type(1)), block)
    builder.store(builder.fsub(builder.load(target, align=8), term), target, align=8)


@_intrinsic(types.void)
def multiply_row(builder: Any, x: Any, at: Any, block: Any) -> None:
    """Replace the four values at `at` by their product, as a row, with `block`."""
    builder.store(
        _weighted_sum(builder, x, _four_offsets(builder, at, at.type(1)), block), _row_at(builder, x, at, 0), align=8
    )
