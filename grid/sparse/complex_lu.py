"""LU factors of a complex nodal matrix, for use inside kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Ints, sum_at
from ..runtime.compiled import equation
from .pattern import Pattern, unsigned

# A zero pivot then has the inverse zero, where it would otherwise give NaN.
MIN_PIVOT_SQUARED = 1e-300


class ComplexLu(NamedTuple):
    """A sparse complex matrix, or after `factorise` its factors.

    `start` and `row` are those of its `Pattern`. `lower` is in the order of the pattern, and `upper` holds the mirror
    of each lower entry. The factors are two unit triangles, and the inverse of the diagonal between them.
    """

    start: Ints
    row: Ints
    lower: Complexes
    upper: Complexes
    diagonal: Complexes


def assemble(pattern: Pattern, diagonal: Complexes, rows: Ints, columns: Ints, values: Complexes) -> ComplexLu:
    """Return the matrix that has this diagonal, plus `values` at `rows` and `columns`."""
    lower_count = len(pattern.row)
    first_upper = lower_count + pattern.size
    slots = pattern.slots(rows, columns)
    total = sum_at(np.where(rows < columns, slots + first_upper, slots), values, first_upper + lower_count)
    lower, on_diagonal, upper = np.split(total, [lower_count, first_upper])
    return ComplexLu(unsigned(pattern.start), unsigned(pattern.row), lower, upper, diagonal + on_diagonal)


@equation
def factorise(lu: ComplexLu) -> None:
    """Replace the matrix by its factors."""
    start, row, lower, upper, diagonal = lu
    for k in range(len(diagonal)):
        inverse = diagonal[k].conjugate() * (
            1.0 / max(diagonal[k].real ** 2 + diagonal[k].imag ** 2, MIN_PIVOT_SQUARED)
        )
        diagonal[k] = inverse
        for p in range(start[k], start[k + 1]):
            j = row[p]
            left, right = lower[p] * inverse, upper[p] * inverse
            diagonal[j] -= left * upper[p]
            target = start[j]
            for q in range(p + 1, start[k + 1]):
                while row[target] != row[q]:
                    target += 1
                lower[target] -= lower[q] * right
                upper[target] -= left * upper[q]
            lower[p], upper[p] = left, right


@equation
def solve(lu: ComplexLu, x: Complexes) -> None:
    """Replace the right-hand side `x` by the solution, given the factors."""
    start, row, lower, upper, diagonal = lu
    for k in range(len(diagonal)):
        value = x[k]
        for p in range(start[k], start[k + 1]):
            x[row[p]] -= lower[p] * value
    for k in range(len(diagonal) - 1, -1, -1):
        value = x[k] * diagonal[k]
        for p in range(start[k], start[k + 1]):
            value -= upper[p] * x[row[p]]
        x[k] = value
