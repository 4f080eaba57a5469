"""LU factors of a matrix of 2 x 2 blocks, for use inside kernels.

`values` holds the lower blocks in the order of the pattern, the diagonal, and then the mirrors of the lower ones.
Vectors have shape (blocks, 2).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.compiled import equation
from .blocks import get, put, subtract, times
from .pattern import Pattern


def slots(pattern: Pattern, rows: Ints, columns: Ints) -> Ints:
    """Return where in `values` the block at each of these rows and columns is stored."""
    lower_slots = pattern.slots(rows, columns)
    return np.where(rows < columns, lower_slots + len(pattern.row) + pattern.size, lower_slots)


@equation
def factorise(pattern: Pattern, values: Floats) -> None:
    """Replace the matrix by a unit L, the inverse of the pivots, and U."""
    start, row = pattern
    diagonal = len(row)
    upper = len(row) + len(start) - 1
    for k in range(len(start) - 1):
        a, b, c, d = get(values, diagonal + k)
        scale = 1.0 / (a * d - b * c)
        inverse = (d * scale, -b * scale, -c * scale, a * scale)
        put(values, diagonal + k, inverse)
        for p in range(start[k], start[k + 1]):
            put(values, p, times(get(values, p), inverse))
        for p in range(start[k], start[k + 1]):
            left, right = get(values, p), get(values, upper + p)
            subtract(values, diagonal + row[p], times(left, right))
            target = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[target] != row[q]:
                    target += 1
                subtract(values, target, times(get(values, q), right))
                subtract(values, upper + target, times(left, get(values, upper + q)))


@equation
def has_positive_determinant(pattern: Pattern, values: Floats) -> bool:
    """Return whether the determinant of the matrix is positive, given its factors in `values`."""
    positive = True
    for k in range(len(pattern.start) - 1):
        a, b, c, d = get(values, len(pattern.row) + k)
        positive ^= a * d < b * c
    return positive


@equation
def solve(pattern: Pattern, values: Floats, x: Floats) -> None:
    """Replace the right-hand side `x` by the solution, given the factors in `values`."""
    start, row = pattern
    diagonal = len(row)
    upper = len(row) + len(start) - 1
    for k in range(len(start) - 1):
        u, v = x[k, 0], x[k, 1]
        for p in range(start[k], start[k + 1]):
            x[row[p], 0] -= values[p, 0] * u + values[p, 1] * v
            x[row[p], 1] -= values[p, 2] * u + values[p, 3] * v
    for k in range(len(start) - 2, -1, -1):
        u, v = x[k, 0], x[k, 1]
        for p in range(start[k], start[k + 1]):
            a, b, c, d = get(values, upper + p)
            u -= a * x[row[p], 0] + b * x[row[p], 1]
            v -= c * x[row[p], 0] + d * x[row[p], 1]
        a, b, c, d = get(values, diagonal + k)
        x[k, 0], x[k, 1] = a * u + b * v, c * u + d * v
