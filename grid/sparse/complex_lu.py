"""LU factors of a complex nodal matrix, for use inside kernels."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ..arrays import Complexes, Ints, sum_at
from ..runtime.compiled import equation
from .pattern import Pattern


class ComplexLu(NamedTuple):
    """A matrix, or after `factorise` its factors: unit triangles, and the inverse of the diagonal between them."""

    start: Ints
    row: Ints
    lower: Complexes
    upper: Complexes
    diagonal: Complexes


def assemble(pattern: Pattern, diagonal: Complexes, rows: Ints, columns: Ints, values: Complexes) -> ComplexLu:
    """The matrix with this diagonal, plus the given entries."""
    count = len(pattern.row)
    slots = pattern.slots(rows, columns)
    total = sum_at(np.where(rows < columns, slots + count + pattern.size, slots), values, 2 * count + pattern.size)
    lower, own, upper = np.split(total, [count, count + pattern.size])
    start, row = (cast(Ints, each.astype(np.uint32)) for each in pattern)  # which spares a test for negative ones
    return ComplexLu(start, row, lower, upper, diagonal + own)


@equation
def factorise(lu: ComplexLu) -> None:
    start, row, lower, upper, diagonal = lu
    for k in range(len(diagonal)):
        inverse = diagonal[k].conjugate() * (1.0 / max(diagonal[k].real ** 2 + diagonal[k].imag ** 2, 1e-300))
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
    """Replace the right-hand side by the solution."""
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
