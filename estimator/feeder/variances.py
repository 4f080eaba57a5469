"""Computes the variances of the estimates from the factors of the tableau."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complexes, Floats
from ...grid.runtime.compiled import kernel
from . import tableau
from .kernels import Factors, Structure, Weights
from .tableau import entry_at, square_at


class Variances(NamedTuple):
    """The parts of the tableau's inverse that the statistics need.

    `diagonal` is its diagonal, and `off_diagonal` has entry (0, 1) of each block. `legs` has, for P and Q, the variance
    of the slope of the objective, and then that of the estimate.
    """

    diagonal: Floats
    off_diagonal: Floats
    legs: Floats


def variances_of(
    structure: Structure, weights: Weights, participation: Complexes, factors: Factors, inverse: Floats
) -> Variances:
    """Return the variances that follow from the factors. `inverse` is work space for the sparse inverse."""
    size = structure.pattern.size
    variances = Variances(np.empty(4 * size), np.empty(size), np.empty((len(participation), 4)))
    _variances(structure, weights, participation, factors, inverse, variances)
    return variances


@kernel
def _variances(
    structure: Structure,
    weights: Weights,
    participation: Complexes,
    factors: Factors,
    inverse: Floats,
    variances: Variances,
) -> None:
    """Fill `variances` from the sparse inverse of the tableau.

    A leg's error is e = -S g, where g is its columns times its nodes' multipliers. The variance of its estimate is S,
    plus the covariances of those multipliers and of its parameters carried through that relation.
    """
    pattern = structure.pattern
    diagonal, off_diagonal, legs = variances
    tableau.invert(pattern, factors.values, inverse)
    for block in range(len(structure.is_node)):
        at = 16 * (len(pattern.row) + block)
        off_diagonal[block] = inverse[at + 1]
        for slot in range(4):
            diagonal[4 * block + slot] = inverse[at + 5 * slot]
    for leg in range(len(legs)):
        a = 4 * structure.leg_node[leg, 0] + 2
        b = 4 * structure.leg_node[leg, 1] + 2
        rr, ri, _, ii = square_at(pattern, inverse, a, a)
        if b >= 0:
            ab = square_at(pattern, inverse, a, b)
            bb = square_at(pattern, inverse, b, b)
            rr = rr + bb[0] - 2 * ab[0]
            ri = ri + bb[1] - ab[1] - ab[2]
            ii = ii + bb[3] - 2 * ab[3]
        for part in range(2):
            c = factors.columns[leg, part]
            legs[leg, part] = -(rr * c.real**2 + 2 * ri * c.real * c.imag + ii * c.imag**2)
            c = -(
                factors.columns[leg, 0] * weights.covariance[leg, part]
                + factors.columns[leg, 1] * weights.covariance[leg, part + 1]
            )
            total = weights.covariance[leg, 2 * part] + rr * c.real**2 + 2 * ri * c.real * c.imag + ii * c.imag**2
            for j in range(3):
                p = structure.leg_parameters[leg, j]
                weight = participation[leg, j].imag if part else participation[leg, j].real
                if p >= 0 and weight:
                    with_real = entry_at(pattern, inverse, a, p) - entry_at(pattern, inverse, b, p)
                    with_imag = entry_at(pattern, inverse, a + 1, p) - entry_at(pattern, inverse, b + 1, p)
                    total += 2 * weight * c.real * with_real
                    total += 2 * weight * c.imag * with_imag
                    for i in range(3):
                        other = participation[leg, i].imag if part else participation[leg, i].real
                        total += weight * other * entry_at(pattern, inverse, structure.leg_parameters[leg, i], p)
            legs[leg, 2 + part] = total
