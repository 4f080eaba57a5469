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
    """Replace the matrix by L and the inverse of D. An unz_ij whose pivot is not above its `floor` is held at zero."""
    start, row = pattern
    diagonal = len(row)
    for k in range(len(start) - 1):
        a, b, _, d = get(values, diagonal + k)
        inverse_first = 1.0 / a if a > floor[k, 0] else 0.0
        ratio = b * inverse_first
        inverse_second = 1.0 / (d - ratio * b) if d - ratio * b > floor[k, 1] else 0.0
        off_diagonal = -ratio * inverse_second
        inverse = (inverse_first + ratio * ratio * inverse_second, off_diagonal, off_diagonal, inverse_second)
        put(values, diagonal + k, inverse)
        for p in range(start[k], start[k + 1]):
            entry = get(values, p)
            scaled = times(entry, inverse)
            right = transposed(scaled)
            subtract(values, diagonal + row[p], times(entry, right))
            target = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[target] != row[q]:
                    target += 1
                subtract(values, target, times(get(values, q), right))
            put(values, p, scaled)


@equation
def solve(pattern: Pattern, values: Floats, x: Floats) -> None:
    """Replace the right-hand side `x` by the solution, given the factors in `values`."""
    start, row = pattern
    diagonal = len(row)
    for k in range(len(start) - 1):
        u, v = x[k, 0], x[k, 1]
        for p in range(start[k], start[k + 1]):
            x[row[p], 0] -= values[p, 0] * u + values[p, 1] * v
            x[row[p], 1] -= values[p, 2] * u + values[p, 3] * v
    for k in range(len(start) - 2, -1, -1):
        a, b, c, d = get(values, diagonal + k)
        u, v = a * x[k, 0] + b * x[k, 1], c * x[k, 0] + d * x[k, 1]
        for p in range(start[k], start[k + 1]):
            u -= values[p, 0] * x[row[p], 0] + values[p, 2] * x[row[p], 1]
            v -= values[p, 1] * x[row[p], 0] + values[p, 3] * x[row[p], 1]
        x[k, 0], x[k, 1] = u, v


@equation
def invert(pattern: Pattern, values: Floats, inverse: Floats) -> None:
    """Fill `inverse` with the entries of the inverse Z that lie on the pattern, by Takahashi's recurrence.

    `values` holds the factors. From the last column to the first:

        Z_ik = -sum_j Z_ij L_jk        Z_kk = D_k^-1 - sum_i L_ik^T Z_ik.
    """
    start, row = pattern
    diagonal = len(row)
    for k in range(len(start) - 2, -1, -1):
        for p in range(start[k], start[k + 1]):
            put(inverse, p, (0.0, 0.0, 0.0, 0.0))
        put(inverse, diagonal + k, get(values, diagonal + k))
        for p in range(start[k], start[k + 1]):
            factor = get(values, p)
            subtract(inverse, p, times(get(inverse, diagonal + row[p]), factor))
            source = start[row[p]]
            for q in range(p + 1, start[k + 1]):
                while row[source] != row[q]:
                    source += 1
                z_ij = get(inverse, source)
                subtract(inverse, q, times(z_ij, factor))
                subtract(inverse, p, times(transposed(z_ij), get(values, q)))
        for p in range(start[k], start[k + 1]):
            subtract(inverse, diagonal + k, times(transposed(get(values, p)), get(inverse, p)))
        # The recurrence amplifies any asymmetry that rounding leaves, until it swamps the result on a large grid.
        mean = 0.5 * (inverse[diagonal + k, 1] + inverse[diagonal + k, 2])
        inverse[diagonal + k, 1] = mean
        inverse[diagonal + k, 2] = mean
