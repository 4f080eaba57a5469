"""Where the least squares starts: at a power flow, which need not be an exact one."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Complexes, Ints
from ...grid.feeder.circuit import Circuit, FeederState
from ...grid.feeder.kernels import inverse, size
from ...grid.feeder.legs import Shapes, factor, piece_of
from ...grid.runtime.compiled import kernel
from ...grid.sparse import complex_lu
from ...grid.sparse.complex_lu import ComplexLu

START_PU = 1e-2


def balanced(circuit: Circuit, power: Complexes, emf: Complexes, fixed: Bools, tolerance_pu: float) -> Complexes:
    """The voltages by place, with the loads as impedances if the sweeps do not converge."""
    state = circuit.solve(power, None, emf, fixed, None, tolerance_pu)
    return state.v if state else circuit.with_impedances(emf)


class FlatStart:
    """`balanced` to `START_PU`, for the sources as they are stated.

    One sweep is mostly enough. What the network takes before it does not depend on the scan, so only the legs are left.
    """

    def __init__(self, circuit: Circuit) -> None:
        topology, feeder = circuit.topology, circuit.topology.feeder
        self.circuit, self._v = circuit, circuit.with_impedances(feeder.emf)
        state = FeederState.at(topology, circuit.settings, self._v, feeder.emf, feeder.legs.assumed)
        self._taken: Complexes = np.r_[topology.leak, 0] * self._v
        np.add.at(self._taken, topology.end_place, state.end_current)

    def voltages(self, power: Complexes, fixed: Bools) -> Complexes:
        circuit, v = self.circuit, self._taken.copy()
        topology, feeder = circuit.topology, circuit.topology.feeder
        if _sweep(circuit.lu, topology.leg_place, feeder.legs.shapes, power, fixed, self._v, v) < START_PU:
            return v
        return balanced(circuit, power, feeder.emf, fixed, START_PU)


@kernel
def _sweep(
    lu: ComplexLu, leg_place: Ints, shapes: Shapes, power: Complexes, fixed: Bools, v: Complexes, work: Complexes
) -> float:
    """`work` goes from the currents that the network takes to the voltages after `v`. Returns the rms step."""
    for leg in range(len(power)):
        a, b = leg_place[leg, 0], leg_place[leg, 1]
        if a != b:
            u = max(size(v[a] - v[b]) / shapes.rated[leg], 1e-12)
            p = 1.0 if fixed[leg, 0] else factor(shapes, leg, 0, u, piece_of(shapes, leg, u))[0]
            q = 1.0 if fixed[leg, 1] else factor(shapes, leg, 1, u, piece_of(shapes, leg, u))[0]
            current = (complex(p * power[leg].real, q * power[leg].imag) * inverse(v[a] - v[b])).conjugate()
            work[a] += current
            work[b] -= current
    complex_lu.solve(lu, work)
    step, work[-1] = 0.0, 0
    for place in range(len(v) - 1):
        step += work[place].real ** 2 + work[place].imag ** 2
        work[place] = v[place] - work[place]
    return float((step / (len(v) - 1)) ** 0.5)
