"""The compiled backward/forward sweeps of a feeder's power flow. An array by place has one more entry, for earth."""

from __future__ import annotations

from typing import NamedTuple

from ..arrays import Bools, Complexes, Floats, Ints
from ..runtime.compiled import equation, kernel
from ..sparse import complex_lu
from ..sparse.complex_lu import ComplexLu
from .legs import VoltageModelTable, voltage_dependence, voltage_region

TOLERANCE_PU = 1e-10
MAX_SWEEPS = 400
# Where a system has next to no earth, rounding can keep the corrections from falling under the tolerance. A correction
# under this size that is larger than the one before therefore counts as converged too.
ROUNDING_NOISE_PU = 1e-6
DIVERGED_PU = 1e6
# A load whose model jumps at the edge of its band stays on its side of it from this sweep on, or it could cycle.
FREEZE_REGIONS_AT_SWEEP = 40


class NetworkArrays(NamedTuple):
    """The arrays of `Elements` and `Connectivity` that the kernels read, under the same names."""

    first_end: Ints
    first_entry: Ints
    end_place: Ints
    y: Complexes
    leak: Floats
    leg_place: Ints


class LegDemand(NamedTuple):
    """What each leg asks for, and what it gets.

    `power` is what it draws at its rated voltage. `fixed` has two flags a leg, which make its P or its Q independent of
    the voltage. The sweeps fill in `region`, which is the result of `voltage_region`, and `drawn`, the actual power.
    """

    power: Complexes
    fixed: Bools
    region: Ints
    drawn: Complexes


@equation
def add_network_currents(network: NetworkArrays, v: Complexes, end_current: Complexes, total: Complexes) -> None:
    """Compute I = Y V for each element into `end_current`, and add to `total` what leaves each place into the network.

    Summing end by end keeps the currents at a switch's two ends equal.
    """
    first_end, first_entry, end_place, y, leak, _ = network
    for element in range(len(first_end) - 1):
        entry = first_entry[element]
        for end in range(first_end[element], first_end[element + 1]):
            current = 0j
            for other in range(first_end[element], first_end[element + 1]):
                current += y[entry] * v[end_place[other]]
                entry += 1
            end_current[end] = current
            total[end_place[end]] += current
    for place in range(len(leak)):
        total[place] += leak[place] * v[place]


@equation
def inverse(z: complex) -> complex:
    """Return 1 / z, or zero if z is zero."""
    return z.conjugate() * (1.0 / max(z.real * z.real + z.imag * z.imag, 1e-30))


@equation
def fast_abs(z: complex) -> float:
    """Return the magnitude of z, without the guard against overflow that makes `abs` slow."""
    return float((z.real * z.real + z.imag * z.imag) ** 0.5)


@kernel
def end_currents(network: NetworkArrays, v: Complexes, end_current: Complexes, total: Complexes) -> None:
    """Call `add_network_currents` from Python."""
    add_network_currents(network, v, end_current, total)


@kernel
def scatter_add(total: Complexes, slots: Ints, values: Complexes) -> None:
    """Add each value to `total` at its slot."""
    for k in range(len(slots)):
        total[slots[k]] += values[k]


@kernel
def factorise(lu: ComplexLu) -> None:
    """Replace a matrix by its factors."""
    complex_lu.factorise(lu)


@kernel
def solve_factored(lu: ComplexLu, x: Complexes) -> None:
    """Replace the right-hand side `x` by the solution."""
    complex_lu.solve(lu, x)


@kernel
def sweep(
    network: NetworkArrays,
    shapes: VoltageModelTable,
    demand: LegDemand,
    bus_faults: tuple[Ints, Complexes],
    source_current: Complexes,
    lu: ComplexLu,
    v: Complexes,
    end_current: Complexes,
    mismatch: Complexes,
    tolerance: float,
) -> int:
    """Correct `v` until the currents add up at every place. Return the number of sweeps, or 0 if they fail.

    Each sweep is V -= inv(LU) (Y V + conj(S(V) / V) - I_source), where S is what the legs draw. It ends when the root
    mean square of the correction is under `tolerance`. `bus_faults` are pairs of places and the admittances between
    them. `source_current` is what the sources give into a short circuit. `mismatch` is space to work in.
    """
    fault_places, fault_admittance = bus_faults
    previous_correction = correction = 1e30
    for count in range(1, MAX_SWEEPS):
        for place in range(len(v)):
            mismatch[place] = -source_current[place]
        add_network_currents(network, v, end_current, mismatch)
        for k in range(len(fault_admittance)):
            current = fault_admittance[k] * (v[fault_places[k, 0]] - v[fault_places[k, 1]])
            mismatch[fault_places[k, 0]] += current
            mismatch[fault_places[k, 1]] -= current
        for leg in range(len(demand.power)):
            a, b = network.leg_place[leg, 0], network.leg_place[leg, 1]
            demand.drawn[leg] = 0
            if a != b:  # a dead leg has -1 for both
                u = max(fast_abs(v[a] - v[b]) / shapes.rated[leg], 1e-12)
                if count < FREEZE_REGIONS_AT_SWEEP:
                    demand.region[leg] = voltage_region(shapes, leg, u)
                p, q = demand.power[leg].real, demand.power[leg].imag
                if not demand.fixed[leg, 0]:
                    p *= voltage_dependence(shapes, leg, 0, u, demand.region[leg])[0]
                if not demand.fixed[leg, 1]:
                    q *= voltage_dependence(shapes, leg, 1, u, demand.region[leg])[0]
                demand.drawn[leg] = complex(p, q)
                current = (demand.drawn[leg] * inverse(v[a] - v[b])).conjugate()
                mismatch[a] += current
                mismatch[b] -= current
        if correction < tolerance or ROUNDING_NOISE_PU > correction > previous_correction:
            return count - 1
        complex_lu.solve(lu, mismatch)
        previous_correction = correction
        squares = 0.0
        for place in range(len(v) - 1):
            v[place] -= mismatch[place]
            squares += mismatch[place].real ** 2 + mismatch[place].imag ** 2
        correction = (squares / (len(v) - 1)) ** 0.5
        if not correction < DIVERGED_PU:  # written so that NaN counts as diverged
            break
    return 0
