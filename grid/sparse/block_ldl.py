"""L D L^T factors of a positive semi-definite matrix of 2 x 2 blocks, for use inside kernels.

A block is a row (a00, a01, a10, a11) of `values`, in the order of the pattern. Vectors have shape (blocks, 2).
"""

from __future__ import annotations

from ..arrays import Floats
from ..compiled import equation
from .pattern import Pattern

Block = tuple[float, float, float, float]


@equation
def _get(values: Floats, p: int) -> Block:
    return values[p, 0], values[p, 1], values[p, 2], values[p, 3]


@equation
def _set(values: Floats, p: int, a: Block) -> None:
    values[p, 0], values[p, 1], values[p, 2], values[p, 3] = a


@equation
def _subtract(values: Floats, p: int, a: Block) -> None:
    values[p, 0] -= a[0]
    values[p, 1] -= a[1]
    values[p, 2] -= a[2]
    values[p, 3] -= a[3]


@equation
def _times(a: Block, b: Block) -> Block:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@equation
def _transposed(a: Block) -> Block:
    return a[0], a[2], a[1], a[3]


@equation
def factorise(pattern: Pattern, values: Floats, floor: Floats) -> None:
    """Replace the matrix by L and the inverse of D. An unknown whose pivot is not above its `floor` is held at zero."""
    start, row = pattern
    for k in range(len(start) - 1):
        a, b, _, d = _get(values, len(row) + k)
        first = 1.0 / a if a > floor[k, 0] else 0.0
        ratio = b * first
        second = 1.0 / (d - ratio * b) if d - ratio * b > floor[k, 1] else 0.0
        inverse = (first + ratio * ratio * second, -ratio * second, -ratio * second, second)
        _set(values, len(row) + k, inverse)
        for p in range(start[k], start[k + 1]):
            entry = _get(values, p)
            scaled = _times(entry, inverse)
            right = _transposed(scaled)
            _subtract(values, len(row) + row[p], _times(entry, right))
            target = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[target] != row[q]:
                    target += 1
                _subtract(values, target, _times(_get(values, q), right))
            _set(values, p, scaled)


@equation
def solve(pattern: Pattern, values: Floats, x: Floats) -> None:
    """Replace the right-hand side by the solution."""
    start, row = pattern
    for k in range(len(start) - 1):
        u, v = x[k, 0], x[k, 1]
        for p in range(start[k], start[k + 1]):
            x[row[p], 0] -= values[p, 0] * u + values[p, 1] * v
            x[row[p], 1] -= values[p, 2] * u + values[p, 3] * v
    for k in range(len(start) - 2, -1, -1):
        a, b, c, d = _get(values, len(row) + k)
        u, v = a * x[k, 0] + b * x[k, 1], c * x[k, 0] + d * x[k, 1]
        for p in range(start[k], start[k + 1]):
            u -= values[p, 0] * x[row[p], 0] + values[p, 2] * x[row[p], 1]
            v -= values[p, 1] * x[row[p], 0] + values[p, 3] * x[row[p], 1]
        x[k, 0], x[k, 1] = u, v


@equation
def invert(pattern: Pattern, values: Floats, inverse: Floats) -> None:
    """Takahashi's recurrence for the entries of the inverse Z that lie on the pattern.

    From the last column to the first: Z_ik = -sum_j Z_ij L_jk, and Z_kk = D_k^-1 - sum_i L_ik^T Z_ik.
    """
    start, row = pattern
    for k in range(len(start) - 2, -1, -1):
        for p in range(start[k], start[k + 1]):
            _set(inverse, p, (0.0, 0.0, 0.0, 0.0))
        _set(inverse, len(row) + k, _get(values, len(row) + k))
        for p in range(start[k], start[k + 1]):
            factor = _get(values, p)
            _subtract(inverse, p, _times(_get(inverse, len(row) + row[p]), factor))
            source = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[source] != row[q]:
                    source += 1
                known = _get(inverse, source)
                _subtract(inverse, q, _times(known, factor))
                _subtract(inverse, p, _times(_transposed(known), _get(values, q)))
        for p in range(start[k], start[k + 1]):
            _subtract(inverse, len(row) + k, _times(_transposed(_get(values, p)), _get(inverse, p)))
        # The recurrence amplifies any asymmetry that rounding leaves, until it swamps the result on a large grid.
        inverse[len(row) + k, 1] = inverse[len(row) + k, 2] = 0.5 * (
            inverse[len(row) + k, 1] + inverse[len(row) + k, 2]
        )
