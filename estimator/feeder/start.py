"""The starting point of the least squares, which is a power flow that need not be exact."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Complexes, Ints
from ...grid.feeder.circuit import Circuit, FeederState
from ...grid.feeder.kernels import fast_abs, inverse
from ...grid.feeder.legs import VoltageModelTable, voltage_dependence, voltage_region
from ...grid.runtime.compiled import kernel
from ...grid.sparse import complex_lu
from ...grid.sparse.complex_lu import ComplexLu

# The tolerance of that power flow.
START_PU = 1e-2


def power_flow_voltages(
    circuit: Circuit, power: Complexes, emf: Complexes, fixed: Bools, tolerance_pu: float
) -> Complexes:
    """Return the voltages of a power flow by place, or with the loads as impedances if that does not converge."""
    state = circuit.solve(power, None, emf, fixed, None, tolerance_pu)
    return state.v if state else circuit.voltages_with_impedance_loads(emf)


class FlatStart:
    """A quick power flow to within `START_PU`, with the sources as the case states them.

    One sweep is mostly enough. The currents that the network takes before it do not depend on the scan, so they are
    computed once, and only those of the legs are added.
    """

    def __init__(self, circuit: Circuit) -> None:
        topology = circuit.topology
        feeder = circuit.topology.feeder
        self.circuit = circuit
        self._v = circuit.voltages_with_impedance_loads(feeder.emf)
        state = FeederState.at(topology, circuit.settings, self._v, feeder.emf, feeder.legs.assumed)
        self._network_current: Complexes = np.r_[topology.leak, 0] * self._v
        np.add.at(self._network_current, topology.end_place, state.end_current)

    def voltages(self, power: Complexes, fixed: Bools) -> Complexes:
        """Return the voltages by place, with the legs drawing these powers."""
        circuit = self.circuit
        v = self._network_current.copy()
        topology = circuit.topology
        feeder = circuit.topology.feeder
        if _sweep(circuit.lu, topology.leg_place, feeder.legs.voltage_models, power, fixed, self._v, v) < START_PU:
            return v
        return power_flow_voltages(circuit, power, feeder.emf, fixed, START_PU)


@kernel
def _sweep(
    lu: ComplexLu,
    leg_place: Ints,
    shapes: VoltageModelTable,
    power: Complexes,
    fixed: Bools,
    v: Complexes,
    work: Complexes,
) -> float:
    """Take one sweep from the voltages `v`, and return the rms step.

    On entry `work` has the currents that the network takes, and on return the new voltages.
    """
    for leg in range(len(power)):
        a = leg_place[leg, 0]
        b = leg_place[leg, 1]
        if a != b:
            u = max(fast_abs(v[a] - v[b]) / shapes.rated[leg], 1e-12)
            p = 1.0 if fixed[leg, 0] else voltage_dependence(shapes, leg, 0, u, voltage_region(shapes, leg, u))[0]
            q = 1.0 if fixed[leg, 1] else voltage_dependence(shapes, leg, 1, u, voltage_region(shapes, leg, u))[0]
            current = (complex(p * power[leg].real, q * power[leg].imag) * inverse(v[a] - v[b])).conjugate()
            work[a] += current
            work[b] -= current
    complex_lu.solve(lu, work)
    step = 0.0
    work[-1] = 0
    for place in range(len(v) - 1):
        step += work[place].real ** 2 + work[place].imag ** 2
        work[place] = v[place] - work[place]
    return float((step / (len(v) - 1)) ** 0.5)
