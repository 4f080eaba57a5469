"""L D L^T factors of Hachtel's symmetric indefinite tableau, in 4 x 4 blocks, for use inside kernels.

A node's block has the two parts of its voltage and the two multipliers of its current balance, and pivots on the
admittance between them. Any other block has unknowns of one sign. `values` has the blocks in the order of the pattern,
each by rows. A variable is four times its block, plus its slot.
"""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.runtime.compiled import equation
from ...grid.sparse.blocks import Block, times, transposed
from ...grid.sparse.pattern import Pattern
from .simd import load, minus, multiply_row, plus, product, square, store, subtract_row, symmetric, transpose, zero


def allocate_values(pattern: Pattern) -> Floats:
    """Allocate `values`. The array starts on a cache line, so that no row of a block lies across two."""
    count = 16 * (len(pattern.row) + pattern.size)
    buffer = np.empty(count + 8)
    return buffer[-buffer.ctypes.data % 64 // 8 :][:count]


@equation
def locate(pattern: Pattern, a: int, b: int) -> tuple[int, int, int]:
    """Return where block (a, b) starts, and the strides of its rows and columns. Only the upper triangle is stored."""
    start, row = pattern
    if a == b:
        return 16 * (len(row) + a), 4, 1
    p = start[min(a, b)]
    while row[p] != max(a, b):
        p += 1
    return (16 * p, 4, 1) if a < b else (16 * p, 1, 4)


@equation
def add(pattern: Pattern, values: Floats, i: int, j: int, value: float) -> None:
    """Add a value to entry (i, j) and to its mirror. On the diagonal it therefore counts twice."""
    at, row_stride, column_stride = locate(pattern, i >> 2, j >> 2)
    values[at + row_stride * (i & 3) + column_stride * (j & 3)] += value


@equation
def add_pair(pattern: Pattern, values: Floats, i: int, j: int, value: complex) -> None:
    """Add the two parts of a value to entries (i, j) and (i + 1, j) as `add` does, unless i is earth's."""
    if i >= 0:
        at, row_stride, column_stride = locate(pattern, i >> 2, j >> 2)
        at += row_stride * (i & 3) + column_stride * (j & 3)
        values[at] += value.real
        values[at + row_stride] += value.imag


@equation
def add_square(pattern: Pattern, values: Floats, i: int, j: int, added: Block) -> None:
    """Add a 2 x 2 matrix whose first entry is at (i, j), as `add` does."""
    at, row_stride, column_stride = locate(pattern, i >> 2, j >> 2)
    at += row_stride * (i & 3) + column_stride * (j & 3)
    values[at] += added[0]
    values[at + column_stride] += added[1]
    values[at + row_stride] += added[2]
    values[at + row_stride + column_stride] += added[3]


@equation
def add_admittances(pattern: Pattern, values: Floats, couplings: Ints, y: Complexes) -> None:
    """Add admittances, each of which enters the balance of two nodes by the voltage of the other.

    Each coupling is (block, entry of `y`).
    """
    for j in range(len(couplings)):
        at = 16 * couplings[j, 0]
        share = 1.0 if couplings[j, 0] < len(pattern.row) else 0.5
        g = share * y[couplings[j, 1]].real
        b = share * y[couplings[j, 1]].imag
        added = square((0.0, 0.0, g, b, 0.0, 0.0, -b, g, g, -b, 0.0, 0.0, b, g, 0.0, 0.0))
        store(values, at, plus(load(values, at), added))


@equation
def square_at(pattern: Pattern, values: Floats, i: int, j: int) -> Block:
    """Return the 2 x 2 matrix whose first entry is at (i, j), or zeros for earth."""
    if i < 0 or j < 0:
        return 0.0, 0.0, 0.0, 0.0
    at, row_stride, column_stride = locate(pattern, i >> 2, j >> 2)
    at += row_stride * (i & 3) + column_stride * (j & 3)
    return values[at], values[at + column_stride], values[at + row_stride], values[at + row_stride + column_stride]


@equation
def entry_at(pattern: Pattern, values: Floats, i: int, j: int) -> float:
    """Return entry (i, j), or zero for earth."""
    if i < 0 or j < 0:
        return 0.0
    at, row_stride, column_stride = locate(pattern, i >> 2, j >> 2)
    return float(values[at + row_stride * (i & 3) + column_stride * (j & 3)])


@equation
def _inverse(a: Block) -> Block:
    scale = 1.0 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@equation
def _subtract(a: Block, b: Block) -> Block:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@equation
def _invert_pivot(values: Floats, at: int, is_node: bool) -> None:
    """Invert the block [[H, A^T], [A, N]] in place.

    At a node H and N may be zero, so there the inverse pivots on A and is made of products alone.
    """
    h = values[at], values[at + 4], values[at + 4], values[at + 5]
    n = values[at + 10], values[at + 14], values[at + 14], values[at + 15]
    a = (values[at + 8], values[at + 9], values[at + 12], values[at + 13])
    zeros = (0.0, 0.0, 0.0, 0.0)
    if is_node:
        z = _inverse(a)
        lower = _inverse(_subtract(transposed(a), times(h, times(z, n))))
        first = _subtract(zeros, times(times(z, n), lower))
        last = _subtract(zeros, times(lower, times(h, z)))
    else:
        ratio = times(a, _inverse(h))
        last = _inverse(_subtract(n, times(ratio, transposed(a))))
        lower = _subtract(zeros, times(last, ratio))
        first = _subtract(_inverse(h), times(transposed(ratio), lower))
    p = 0.5 * (first[1] + first[2])
    q = 0.5 * (last[1] + last[2])
    top = first[0], p, lower[0], lower[2], p, first[3], lower[1], lower[3]
    store(values, at, square(top + (lower[0], lower[1], last[0], q, lower[2], lower[3], q, last[3])))  # noqa: RUF005


@equation
def factorise(pattern: Pattern, values: Floats, is_node: Bools) -> None:
    """Replace what `add` has built by L^T and the inverse of D."""
    start, row = pattern
    for at in range(16 * len(row), len(values), 16):
        store(values, at, symmetric(load(values, at), 1.0))
    for k in range(len(is_node)):
        pivot = 16 * (len(row) + k)
        last = start[k + 1]
        _invert_pivot(values, pivot, is_node[k])
        for p in range(start[k], last):
            entry = load(values, 16 * p)
            below = 16 * (len(row) + row[p])
            target = start[row[p]]
            store(values, 16 * p, product(values, pivot, 4, 1, entry))
            store(values, below, minus(load(values, below), product(values, 16 * p, 1, 4, entry)))
            for q in range(p + 1, last):
                while row[target] != row[q]:
                    target += 1
                term = product(values, 16 * p, 1, 4, load(values, 16 * q))
                store(values, 16 * target, minus(load(values, 16 * target), term))


@equation
def solve(pattern: Pattern, values: Floats, x: Floats) -> None:
    """Replace the right-hand side by the solution."""
    start, row = pattern
    for k in range(len(start) - 1):
        for p in range(start[k], start[k + 1]):
            subtract_row(x, 4 * row[p], 4 * k, load(values, 16 * p))
        multiply_row(x, 4 * k, load(values, 16 * (len(row) + k)))
    for k in range(len(start) - 2, -1, -1):
        for p in range(start[k + 1] - 1, start[k] - 1, -1):
            subtract_row(x, 4 * k, 4 * row[p], transpose(load(values, 16 * p)))


@equation
def invert(pattern: Pattern, values: Floats, inverse: Floats) -> None:
    """Compute the entries of the inverse that lie on the pattern by Takahashi's recurrence.

    It is the same as in `grid.sparse.block_ldl`.
    """
    start, row = pattern
    for k in range(len(start) - 2, -1, -1):
        pivot = 16 * (len(row) + k)
        first = start[k]
        last = start[k + 1]
        for p in range(first, last):
            term = product(values, 16 * p, 4, 1, load(inverse, 16 * (len(row) + row[p])))
            store(inverse, 16 * p, minus(zero(), term))
        diagonal = load(values, pivot)
        for p in range(first, last):
            total = load(inverse, 16 * p)
            source = start[row[p]]
            for q in range(p + 1, last):
                while row[source] != row[q]:
                    source += 1
                between = load(inverse, 16 * source)
                store(inverse, 16 * q, minus(load(inverse, 16 * q), product(values, 16 * p, 4, 1, between)))
                total = minus(total, product(values, 16 * q, 4, 1, transpose(between)))
            store(inverse, 16 * p, total)
            diagonal = minus(diagonal, product(values, 16 * p, 4, 1, transpose(total)))
        store(inverse, pivot, symmetric(diagonal, 0.5))
