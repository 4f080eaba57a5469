"""L D L^T factors of Hachtel's symmetric indefinite tableau, in 4 x 4 blocks, for use inside kernels.

A node's block has the two parts of its voltage and the two multipliers of its current balance, and pivots on the
admittance between them. Any other block has unknowns of one sign. `values` has the blocks in the order of the pattern,
each by rows, and then room for one more. A variable is four times its block, plus its slot.
"""

from __future__ import annotations

from ...grid.arrays import Bools, Floats
from ...grid.compiled import equation
from ...grid.sparse.blocks import Block, times, transposed
from ...grid.sparse.pattern import Pattern
from .simd import subtract_product

Row = tuple[float, float, float, float]


@equation
def locate(pattern: Pattern, a: int, b: int) -> tuple[int, int, int]:
    """Where block (a, b) starts, and how far apart its rows and its columns lie there. The upper one is stored."""
    start, row = pattern
    if a == b:
        return 16 * (len(row) + a), 4, 1
    p = start[min(a, b)]
    while row[p] != max(a, b):
        p += 1
    return (16 * p, 4, 1) if a < b else (16 * p, 1, 4)


@equation
def add(pattern: Pattern, values: Floats, i: int, j: int, value: float) -> None:
    """To entry (i, j) and to its mirror. On the diagonal it therefore counts twice."""
    at, down, across = locate(pattern, i >> 2, j >> 2)
    values[at + down * (i & 3) + across * (j & 3)] += value


@equation
def add_pair(pattern: Pattern, values: Floats, i: int, j: int, value: complex) -> None:
    """The same to (i, j) and (i + 1, j), unless i is earth's."""
    if i >= 0:
        at, down, across = locate(pattern, i >> 2, j >> 2)
        at += down * (i & 3) + across * (j & 3)
        values[at] += value.real
        values[at + down] += value.imag


@equation
def add_square(pattern: Pattern, values: Floats, i: int, j: int, square: Block) -> None:
    if i >= 0 and j >= 0:
        at, down, across = locate(pattern, i >> 2, j >> 2)
        at += down * (i & 3) + across * (j & 3)
        values[at] += square[0]
        values[at + across] += square[1]
        values[at + down] += square[2]
        values[at + down + across] += square[3]


@equation
def add_admittance(pattern: Pattern, values: Floats, a: int, b: int, y: complex) -> None:
    """To the balance of each of two nodes, by the voltage of the other."""
    at = locate(pattern, a, b)[0]
    values[at + 2] += y.real
    values[at + 3] += y.imag
    values[at + 6] -= y.imag
    values[at + 7] += y.real
    values[at + 8] += y.real
    values[at + 9] -= y.imag
    values[at + 12] += y.imag
    values[at + 13] += y.real


@equation
def square_at(pattern: Pattern, values: Floats, i: int, j: int) -> Block:
    if i < 0 or j < 0:
        return 0.0, 0.0, 0.0, 0.0
    at, down, across = locate(pattern, i >> 2, j >> 2)
    at += down * (i & 3) + across * (j & 3)
    return values[at], values[at + across], values[at + down], values[at + down + across]


@equation
def entry_at(pattern: Pattern, values: Floats, i: int, j: int) -> float:
    if i < 0 or j < 0:
        return 0.0
    at, down, across = locate(pattern, i >> 2, j >> 2)
    return float(values[at + down * (i & 3) + across * (j & 3)])


@equation
def _row(values: Floats, at: int) -> Row:
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@equation
def _column(values: Floats, at: int) -> Row:
    return values[at], values[at + 4], values[at + 8], values[at + 12]


@equation
def _rows(values: Floats, at: int) -> tuple[Row, Row, Row, Row]:
    return _row(values, at), _row(values, at + 4), _row(values, at + 8), _row(values, at + 12)


@equation
def _columns(values: Floats, at: int) -> tuple[Row, Row, Row, Row]:
    return _column(values, at), _column(values, at + 1), _column(values, at + 2), _column(values, at + 3)


@equation
def _dot(a: Row, b: Row) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@equation
def _take(values: Floats, at: int, a: Row, b: tuple[Row, Row, Row, Row]) -> None:
    """Subtracts the products of `a` with each of `b` from four values in a row."""
    values[at] -= _dot(a, b[0])
    values[at + 1] -= _dot(a, b[1])
    values[at + 2] -= _dot(a, b[2])
    values[at + 3] -= _dot(a, b[3])


@equation
def _inverse(a: Block) -> Block:
    scale = 1.0 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@equation
def _less(a: Block, b: Block) -> Block:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@equation
def _invert_pivot(values: Floats, at: int, is_node: bool) -> None:
    """Of [[H, A^T], [A, N]]. At a node H and N may be zero, and the inverse is made of products alone."""
    v, zero = _rows(values, at), (0.0, 0.0, 0.0, 0.0)
    h, n = (v[0][0], v[1][0], v[1][0], v[1][1]), (v[2][2], v[3][2], v[3][2], v[3][3])
    a = v[2][0], v[2][1], v[3][0], v[3][1]
    if is_node:
        z = _inverse(a)
        lower = _inverse(_less(transposed(a), times(h, times(z, n))))
        first, last = _less(zero, times(times(z, n), lower)), _less(zero, times(lower, times(h, z)))
    else:
        ratio = times(a, _inverse(h))
        last = _inverse(_less(n, times(ratio, transposed(a))))
        lower = _less(zero, times(last, ratio))
        first = _less(_inverse(h), times(transposed(ratio), lower))
    for i in range(2):
        for j in range(2):
            values[at + 4 * i + j] = 0.5 * (first[2 * i + j] + first[2 * j + i])
            values[at + 4 * i + j + 10] = 0.5 * (last[2 * i + j] + last[2 * j + i])
            values[at + 4 * i + j + 8] = values[at + 4 * j + i + 2] = lower[2 * i + j]


@equation
def _symmetrise(values: Floats, at: int, share: float) -> None:
    for i in range(4):
        for j in range(i + 1):
            values[at + 4 * i + j] = values[at + 4 * j + i] = share * (values[at + 4 * i + j] + values[at + 4 * j + i])


@equation
def factorise(pattern: Pattern, values: Floats, is_node: Bools) -> None:
    """Replace what `add` has built by L and the inverse of D."""
    start, row = pattern
    room = len(values) - 16
    for k in range(len(is_node)):
        _symmetrise(values, 16 * (len(row) + k), 1.0)
    for k in range(len(is_node)):
        _invert_pivot(values, 16 * (len(row) + k), is_node[k])
        for p in range(start[k], start[k + 1]):
            for at in range(room, room + 16):
                values[at] = 0.0
            subtract_product(values, room, values, 16 * (len(row) + k), 4, 1, values, 16 * p)
            for at in range(room, room + 16):
                values[at] = -values[at]
            subtract_product(values, 16 * (len(row) + row[p]), values, 16 * p, 1, 4, values, room)
            target = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[target] != row[q]:
                    target += 1
                subtract_product(values, 16 * target, values, room, 1, 4, values, 16 * q)
            for i in range(4):
                for j in range(4):
                    values[16 * p + 4 * i + j] = values[room + 4 * j + i]


@equation
def solve(pattern: Pattern, values: Floats, x: Floats) -> None:
    """Replace the right-hand side by the solution."""
    start, row = pattern
    for k in range(len(start) - 1):
        own = _row(x, 4 * k)
        for p in range(start[k], start[k + 1]):
            _take(x, 4 * row[p], own, _rows(values, 16 * p))
        for i in range(4):
            x[4 * k + i] = _dot(own, _row(values, 16 * (len(row) + k) + 4 * i))
    for k in range(len(start) - 2, -1, -1):
        for p in range(start[k], start[k + 1]):
            _take(x, 4 * k, _row(x, 4 * row[p]), _columns(values, 16 * p))


@equation
def invert(pattern: Pattern, values: Floats, inverse: Floats) -> None:
    """Takahashi's recurrence for the entries of the inverse that lie on the pattern, as in `grid.sparse.block_ldl`."""
    start, row = pattern
    room = len(values) - 16
    for k in range(len(start) - 2, -1, -1):
        own = 16 * (len(row) + k)
        for at in range(16 * start[k], 16 * start[k + 1]):
            inverse[at] = 0.0
        for at in range(own, own + 16):
            inverse[at] = values[at]
        for p in range(start[k], start[k + 1]):
            subtract_product(inverse, 16 * p, values, 16 * p, 1, 4, inverse, 16 * (len(row) + row[p]))
            source = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[source] != row[q]:
                    source += 1
                subtract_product(inverse, 16 * q, values, 16 * p, 1, 4, inverse, 16 * source)
                for i in range(4):
                    for j in range(4):
                        inverse[room + 4 * i + j] = inverse[16 * source + 4 * j + i]
                subtract_product(inverse, 16 * p, values, 16 * q, 1, 4, inverse, room)
        for p in range(start[k], start[k + 1]):
            subtract_product(inverse, own, inverse, 16 * p, 4, 1, values, 16 * p)
        _symmetrise(inverse, own, 0.5)
