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

_ROW, _LANES = ir.VectorType(ir.DoubleType(), 4), ir.VectorType(ir.IntType(32), 4)
_ROWS, _FUSED = ir.ArrayType(_ROW, 4), ["contract"]
_numba: Any = extending
_cgutils: Any = cgutils


class _Square(types.Type):
    """A block that is in no array. The functions below take and give it as its four rows."""


_SQUARE = _Square("Square")
_numba.register_model(_Square)(lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, _ROWS))


def _instructions(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a function that writes LLVM's instructions with its first argument. A kernel calls it without that one."""

    def decorate(write: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def opened(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.Array):
                    return context.make_array(kind)(context, builder, value).data
                return [builder.extract_value(value, i) for i in range(4)] if kind == _SQUARE else value

            rows = write(builder, *map(opened, signature.args, arguments))
            return _cgutils.pack_array(builder, rows) if rows else context.get_dummy_value()

        def typed(_: Any, *kinds: Any) -> Any:
            return result(*map(types.unliteral, kinds)), generate

        typed.__name__, typed.__signature__ = write.__name__, inspect.signature(write)  # type: ignore[attr-defined]
        return _numba.intrinsic(typed)  # type: ignore[no-any-return]

    return decorate


def _row_at(builder: Any, values: Any, at: Any, i: int) -> Any:
    return builder.bitcast(builder.gep(values, [builder.add(at, at.type(4 * i))]), _ROW.as_pointer())


def _combined(builder: Any, values: Any, places: Iterable[Any], rows: Any) -> Any:
    """The sum of the rows, each times the value at its place."""
    total = None
    for place, row in zip(places, rows, strict=True):
        one = builder.insert_element(_ROW(None), builder.load(builder.gep(values, [place])), place.type(0))
        term = builder.fmul(builder.shuffle_vector(one, one, _LANES(None)), row, flags=_FUSED)
        total = term if total is None else builder.fadd(total, term, flags=_FUSED)
    return total


def _four(builder: Any, first: Any, apart: Any) -> list[Any]:
    return [builder.add(first, builder.mul(apart, first.type(i))) for i in range(4)]


@_instructions(_SQUARE)
def square(builder: Any, numbers: Any) -> Any:
    """From a tuple of sixteen."""
    rows = [_ROW(None)] * 4
    for k in range(16):
        rows[k // 4] = builder.insert_element(rows[k // 4], builder.extract_value(numbers, k), _LANES.element(k % 4))
    return rows


@_instructions(_SQUARE)
def zero(builder: Any) -> Any:
    return [_ROW(None)] * 4


@_instructions(_SQUARE)
def load(builder: Any, values: Any, at: Any) -> Any:
    return [builder.load(_row_at(builder, values, at, i), align=8) for i in range(4)]


@_instructions(types.void)
def store(builder: Any, values: Any, at: Any, block: Any) -> None:
    for i, row in enumerate(block):
        builder.store(row, _row_at(builder, values, at, i), align=8)


@_instructions(_SQUARE)
def plus(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fadd(*rows, flags=_FUSED) for rows in zip(a, b, strict=True)]


@_instructions(_SQUARE)
def minus(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fsub(*rows, flags=_FUSED) for rows in zip(a, b, strict=True)]


@_instructions(_SQUARE)
def symmetric(builder: Any, block: Any, share: Any) -> Any:
    """This share of the sum of a block and its transpose."""
    shares = builder.shuffle_vector(
        builder.insert_element(_ROW(None), share, _LANES.element(0)), _ROW(None), _LANES(None)
    )
    return [builder.fmul(builder.fadd(*rows), shares) for rows in zip(block, _turned(builder, block), strict=True)]


def _turned(builder: Any, block: Any) -> Any:
    pairs = [
        builder.shuffle_vector(*block[i : i + 2], _LANES([j, j + 4, j + 2, j + 6])) for i in (0, 2) for j in (0, 1)
    ]
    return [builder.shuffle_vector(*pairs[j::2], _LANES([i, i + 1, i + 4, i + 5])) for i in (0, 2) for j in (0, 1)]


turned = _instructions(_SQUARE)(_turned)


@_instructions(_SQUARE)
def product(builder: Any, values: Any, at: Any, down: Any, across: Any, block: Any) -> Any:
    """The block at `at`, whose rows lie `down` apart and whose columns lie `across` apart, times `block`."""
    return [_combined(builder, values, _four(builder, first, across), block) for first in _four(builder, at, down)]


@_instructions(types.void)
def subtract_row(builder: Any, x: Any, to: Any, at: Any, block: Any) -> None:
    """From the four values at `to`: those at `at`, as a row, times `block`."""
    target, term = _row_at(builder, x, to, 0), _combined(builder, x, _four(builder, at, at.type(1)), block)
    builder.store(builder.fsub(builder.load(target, align=8), term, flags=_FUSED), target, align=8)


@_instructions(types.void)
def multiply_row(builder: Any, x: Any, at: Any, block: Any) -> None:
    """The four values at `at`, as a row, by `block`."""
    builder.store(_combined(builder, x, _four(builder, at, at.type(1)), block), _row_at(builder, x, at, 0), align=8)
