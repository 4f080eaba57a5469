"""The variances that follow from the factors of the tableau."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complexes, Floats
from ...grid.runtime.compiled import kernel
from . import tableau
from .kernels import Factors, Structure, Weights
from .tableau import entry_at, square_at


class Variances(NamedTuple):
    """`own` is the diagonal of the inverse, and `across` its entry (0, 1) of each block.

    `legs` has, for P and Q, the variance of the slope of the objective, and then that of the estimate.
    """

    own: Floats
    across: Floats
    legs: Floats


def variances_of(s: Structure, w: Weights, lean: Complexes, factors: Factors, room: Floats) -> Variances:
    """`room` takes the inverse."""
    size = s.pattern.size
    found = Variances(np.empty(4 * size), np.empty(size), np.empty((len(lean), 4)))
    _variances(s, w, lean, factors, room, found)
    return found


@kernel
def _variances(s: Structure, w: Weights, lean: Complexes, factors: Factors, z: Floats, found: Variances) -> None:
    pattern, (own, across, legs) = s.pattern, found
    tableau.invert(pattern, factors.values, z)
    for block in range(len(s.is_node)):
        at = 16 * (len(pattern.row) + block)
        across[block] = z[at + 1]
        for slot in range(4):
            own[4 * block + slot] = z[at + 5 * slot]
    for leg in range(len(legs)):
        a, b = 4 * s.leg_node[leg, 0] + 2, 4 * s.leg_node[leg, 1] + 2
        rr, ri, _, ii = square_at(pattern, z, a, a)
        if b >= 0:
            ab, bb = square_at(pattern, z, a, b), square_at(pattern, z, b, b)
            rr, ri, ii = rr + bb[0] - 2 * ab[0], ri + bb[1] - ab[1] - ab[2], ii + bb[3] - 2 * ab[3]
        for part in range(2):
            c = factors.columns[leg, part]
            legs[leg, part] = -(rr * c.real**2 + 2 * ri * c.real * c.imag + ii * c.imag**2)
            c = -(factors.columns[leg, 0] * w.spread[leg, part] + factors.columns[leg, 1] * w.spread[leg, part + 1])
            total = w.spread[leg, 2 * part] + rr * c.real**2 + 2 * ri * c.real * c.imag + ii * c.imag**2
            for j in range(3):
                p, weight = s.hooks[leg, j], lean[leg, j].imag if part else lean[leg, j].real
                if p >= 0 and weight:
                    total += 2 * weight * c.real * (entry_at(pattern, z, a, p) - entry_at(pattern, z, b, p))
                    total += 2 * weight * c.imag * (entry_at(pattern, z, a + 1, p) - entry_at(pattern, z, b + 1, p))
                    for i in range(3):
                        other = lean[leg, i].imag if part else lean[leg, i].real
                        total += weight * other * entry_at(pattern, z, s.hooks[leg, i], p)
            legs[leg, 2 + part] = total
