"""Arithmetic on 2 x 2 blocks inside kernels. A block is a row (a00, a01, a10, a11) of an array."""

from __future__ import annotations

from ..arrays import Floats
from ..runtime.compiled import equation

Block = tuple[float, float, float, float]


@equation
def get(values: Floats, p: int) -> Block:
    """Return block `p` of `values`."""
    return values[p, 0], values[p, 1], values[p, 2], values[p, 3]


@equation
def put(values: Floats, p: int, a: Block) -> None:
    """Store `a` as block `p` of `values`."""
    values[p, 0], values[p, 1], values[p, 2], values[p, 3] = a


@equation
def subtract(values: Floats, p: int, a: Block) -> None:
    """Subtract `a` from block `p` of `values`."""
    values[p, 0] -= a[0]
    values[p, 1] -= a[1]
    values[p, 2] -= a[2]
    values[p, 3] -= a[3]


@equation
def times(a: Block, b: Block) -> Block:
    """Return the matrix product a b."""
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@equation
def transposed(a: Block) -> Block:
    return a[0], a[2], a[1], a[3]
