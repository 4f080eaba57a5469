"""The compiled sweeps. Arrays by place have one more entry, for earth."""

from __future__ import annotations

from typing import NamedTuple

from ..arrays import Bools, Complexes, Floats, Ints
from ..runtime.compiled import equation, kernel
from ..sparse import complex_lu
from ..sparse.complex_lu import ComplexLu
from .legs import Shapes, factor, piece_of

TOLERANCE_PU, MOST_SWEEPS = 1e-10, 400
# Rounding can keep the steps from falling under the tolerance, where a system has next to no earth.
ROUNDING_PU = 1e-6
# A load whose model jumps at the edge of its band keeps its side of it from this sweep on, or it could cycle for ever.
SETTLED_AFTER = 40


class Wiring(NamedTuple):
    """As in `Elements` and `Topology`."""

    first_end: Ints
    first_entry: Ints
    end_place: Ints
    y: Complexes
    leak: Floats
    leg_place: Ints


class Draw(NamedTuple):
    """What the legs draw. A `power` is that at the rated voltage, but its P or Q is constant where it is `fixed`.

    `piece` and `actual` are results.
    """

    power: Complexes
    fixed: Bools
    piece: Ints
    actual: Complexes


@equation
def network_currents(wiring: Wiring, v: Complexes, end_current: Complexes, total: Complexes) -> None:
    """Adds to `total` what leaves each place into the network. Summing end by end keeps a switch's two ends equal."""
    first_end, first_entry, end_place, y, leak, _ = wiring
    for k in range(len(first_end) - 1):
        entry = first_entry[k]
        for end in range(first_end[k], first_end[k + 1]):
            current = 0j
            for other in range(first_end[k], first_end[k + 1]):
                current += y[entry] * v[end_place[other]]
                entry += 1
            end_current[end] = current
            total[end_place[end]] += current
    for place in range(len(leak)):
        total[place] += leak[place] * v[place]


@equation
def inverse(z: complex) -> complex:
    return z.conjugate() * (1.0 / max(z.real * z.real + z.imag * z.imag, 1e-30))


@equation
def size(z: complex) -> float:
    return float((z.real * z.real + z.imag * z.imag) ** 0.5)


@kernel
def currents(wiring: Wiring, v: Complexes, end_current: Complexes, total: Complexes) -> None:
    network_currents(wiring, v, end_current, total)


@kernel
def scatter(total: Complexes, slots: Ints, values: Complexes) -> None:
    for k in range(len(slots)):
        total[slots[k]] += values[k]


@kernel
def factorise(lu: ComplexLu) -> None:
    complex_lu.factorise(lu)


@kernel
def sweep_once(lu: ComplexLu, x: Complexes) -> None:
    complex_lu.solve(lu, x)


@kernel
def sweep(
    wiring: Wiring,
    shapes: Shapes,
    draw: Draw,
    shorts: tuple[Ints, Complexes],
    drive: Complexes,
    lu: ComplexLu,
    v: Complexes,
    end_current: Complexes,
    mismatch: Complexes,
    tolerance: float,
) -> int:
    """Correct `v` by the currents that do not add up, until none is left. Returns the sweeps, or 0 if it has failed.

    `shorts` are admittances between pairs of places, and `drive` is what the sources give into a short circuit.
    """
    last = step = 1e30
    for count in range(1, MOST_SWEEPS):
        for place in range(len(v)):
            mismatch[place] = -drive[place]
        network_currents(wiring, v, end_current, mismatch)
        for k in range(len(shorts[1])):
            current = shorts[1][k] * (v[shorts[0][k, 0]] - v[shorts[0][k, 1]])
            mismatch[shorts[0][k, 0]] += current
            mismatch[shorts[0][k, 1]] -= current
        for leg in range(len(draw.power)):
            a, b = wiring.leg_place[leg, 0], wiring.leg_place[leg, 1]
            draw.actual[leg] = 0
            if a != b:
                u = max(size(v[a] - v[b]) / shapes.rated[leg], 1e-12)
                if count < SETTLED_AFTER:
                    draw.piece[leg] = piece_of(shapes, leg, u)
                p, q = draw.power[leg].real, draw.power[leg].imag
                p *= 1.0 if draw.fixed[leg, 0] else factor(shapes, leg, 0, u, draw.piece[leg])[0]
                q *= 1.0 if draw.fixed[leg, 1] else factor(shapes, leg, 1, u, draw.piece[leg])[0]
                draw.actual[leg] = complex(p, q)
                current = (draw.actual[leg] * inverse(v[a] - v[b])).conjugate()
                mismatch[a] += current
                mismatch[b] -= current
        if step < tolerance or ROUNDING_PU > step > last:
            return count - 1
        complex_lu.solve(lu, mismatch)
        last, step = step, 0.0
        for place in range(len(v) - 1):
            v[place] -= mismatch[place]
            step += mismatch[place].real ** 2 + mismatch[place].imag ** 2
        step = (step / (len(v) - 1)) ** 0.5
        if not step < 1e6:
            break
    return 0
