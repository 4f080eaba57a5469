"""L D L^T factors of a positive semi-definite matrix of 2 x 2 blocks, for use inside kernels.

The blocks of `values` are in the order of the pattern. Vectors have shape (blocks, 2).
"""

from __future__ import annotations

from ..arrays import Floats
from ..runtime.compiled import equation
from .blocks import get, put, subtract, times, transposed
from .pattern import Pattern


@equation
def factorise(pattern: Pattern, values: Floats, floor: Floats) -> None:
    """Replace the matrix by L and the inverse of D. An unknown whose pivot is not above its `floor` is held at zero."""
    start, row = pattern
    for k in range(len(start) - 1):
        a, b, _, d = get(values, len(row) + k)
        first = 1.0 / a if a > floor[k, 0] else 0.0
        ratio = b * first
        second = 1.0 / (d - ratio * b) if d - ratio * b > floor[k, 1] else 0.0
        inverse = (first + ratio * ratio * second, -ratio * second, -ratio * second, second)
        put(values, len(row) + k, inverse)
        for p in range(start[k], start[k + 1]):
            entry = get(values, p)
            scaled = times(entry, inverse)
            right = transposed(scaled)
            subtract(values, len(row) + row[p], times(entry, right))
            target = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[target] != row[q]:
                    target += 1
                subtract(values, target, times(get(values, q), right))
            put(values, p, scaled)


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
        a, b, c, d = get(values, len(row) + k)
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
            put(inverse, p, (0.0, 0.0, 0.0, 0.0))
        put(inverse, len(row) + k, get(values, len(row) + k))
        for p in range(start[k], start[k + 1]):
            factor = get(values, p)
            subtract(inverse, p, times(get(inverse, len(row) + row[p]), factor))
            source = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[source] != row[q]:
                    source += 1
                known = get(inverse, source)
                subtract(inverse, q, times(known, factor))
                subtract(inverse, p, times(transposed(known), get(values, q)))
        for p in range(start[k], start[k + 1]):
            subtract(inverse, len(row) + k, times(transposed(get(values, p)), get(inverse, p)))
        # The recurrence amplifies any asymmetry that rounding leaves, until it swamps the result on a large grid.
        inverse[len(row) + k, 1] = inverse[len(row) + k, 2] = 0.5 * (
            inverse[len(row) + k, 1] + inverse[len(row) + k, 2]
        )
