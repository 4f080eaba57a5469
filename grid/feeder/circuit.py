"""The network equations at one topology and one set of taps, factored once and solved by sweeps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..sparse.complex_lu import ComplexLu
from . import kernels
from .legs import VoltageModelTable
from .model import DeviceState, Topology

# An admittance y from a to b adds y times these to the entries (a, a), (b, b), (a, b) and (b, a).
_STAMP_SIGNS = np.array([1, 1, -1, -1], np.complex128)


class FaultAdmittances(NamedTuple):
    """What short circuits add to the network.

    A fault at a bus is an `admittance` between a pair of `nodes`. A fault along a line adds `line_changes` to those
    `line_entries` of the elements' matrices.
    """

    nodes: Ints = np.zeros((0, 2), np.int64)
    admittance: Complexes = np.zeros(0, np.complex128)
    line_entries: Ints = np.zeros(0, np.int64)
    line_changes: Complexes = np.zeros(0, np.complex128)


NO_FAULTS = FaultAdmittances()


@dataclass(frozen=True)
class FeederState:
    """The voltages, currents and powers of a feeder at one moment, in per unit.

    `v` has the voltage at each place, `end_current` the current into the element at each end, and `leg_power` what
    each leg draws. `sweeps` counts those that the solution took. Only a plant's state has `devices`.
    """

    topology: Topology
    settings: Floats
    v: Complexes
    end_current: Complexes
    leg_power: Complexes
    sweeps: int = 0
    devices: DeviceState | None = None

    @classmethod
    def at(
        cls, topology: Topology, settings: Floats, v: Complexes, emf: Complexes, leg_power: Complexes
    ) -> FeederState:
        """Return the state that has these voltages, and the currents which they drive."""
        network = _network_arrays(topology, topology.feeder.admittances(settings))
        return cls(topology, settings, v, _end_currents(topology, network, v, emf), leg_power)

    @cached_property
    def voltage(self) -> Complexes:
        """The voltage of each node and then of earth. A dead phase has zero."""
        phase_count = self.topology.feeder.phase_node_count
        voltage: Complexes = self.v[self.topology.place]
        voltage[:phase_count] *= self.topology.live[:phase_count]
        return voltage

    @property
    def bus_voltage(self) -> Complexes:
        """The voltage of each node in `Feeder.voltage_names`, or NaN where it is dead."""
        phase_count = self.topology.feeder.phase_node_count
        return np.where(self.topology.live[:phase_count], self.voltage[:phase_count], np.nan)

    @cached_property
    def end_power(self) -> Complexes:
        """The power into the element at each end."""
        return self.voltage[self.topology.feeder.end_node] * self.end_current.conj()

    @cached_property
    def end_amperes(self) -> Floats:
        feeder = self.topology.feeder
        return np.abs(self.end_current) * 1e3 / feeder.node_kv[feeder.end_node]


class Circuit:
    """The factored admittance matrix of a feeder, which solves the network for any power of the customers.

    The factors hold each load as the impedance that would draw its `typical_power`, so that the sweeps converge at any
    voltage. The answer of `solve` does not depend on that.
    """

    def __init__(
        self, topology: Topology, settings: Floats, typical_power: Complexes, faults: FaultAdmittances = NO_FAULTS
    ) -> None:
        legs = topology.feeder.legs
        self.topology = topology
        self.settings = settings.copy()
        y = topology.feeder.admittances(settings)
        np.add.at(y, faults.line_entries, faults.line_changes)
        self._network = _network_arrays(topology, y)
        fault_places = topology.place[faults.nodes]
        self._bus_faults = (fault_places, faults.admittance)
        self._load_admittance = np.where(legs.is_generator, 0, typical_power.conj() / legs.voltage_models.rated**2)

        # The values are the lower triangle, the diagonal and the upper triangle. One more takes all that has slot -1.
        pattern = topology.pattern
        triangle_size = len(pattern.row)
        diagonal = slice(triangle_size, triangle_size + len(topology.nodes))
        values = np.zeros(diagonal.stop + triangle_size + 1, np.complex128)
        values[diagonal] = topology.leak
        entry_slots, leg_slots = topology.slots
        kernels.scatter_add(values, entry_slots, y)
        kernels.scatter_add(values, leg_slots, np.outer(_STAMP_SIGNS, self._load_admittance).ravel())
        fault_slots = topology.slots_across(fault_places)
        kernels.scatter_add(values, fault_slots, np.outer(_STAMP_SIGNS, faults.admittance).ravel())
        self.lu = ComplexLu(
            *pattern, lower=values[:triangle_size], upper=values[diagonal.stop : -1], diagonal=values[diagonal]
        )
        kernels.factorise(self.lu)

    def __deepcopy__(self, memo: object) -> Circuit:
        """Return this same object, which never changes, so that copies of a plant share it."""
        return self

    def response(self, injected: Complexes) -> Complexes:
        """Return the change of the voltages for these currents injected at each place."""
        v = injected.copy()
        kernels.solve_factored(self.lu, v)
        v[-1] = 0
        return v

    def voltages_with_impedance_loads(self, emf: Complexes) -> Complexes:
        """Return the voltages by place with the loads as the impedances that the factors hold.

        This has an answer even where `solve` has none.
        """
        return self.response(self._source_currents(emf))

    def state_with_impedances(self, emf: Complexes) -> FeederState:
        """Return the whole state at the voltages of `voltages_with_impedance_loads`. Generators give nothing in it."""
        v = self.voltages_with_impedance_loads(emf)
        from_place, to_place = self.topology.leg_place.T
        leg_power = np.asarray(self._load_admittance.conj() * np.abs(v[from_place] - v[to_place]) ** 2, np.complex128)
        end_current = _end_currents(self.topology, self._network, v, emf)
        return FeederState(self.topology, self.settings, v, end_current, leg_power)

    def solve(
        self,
        power: Complexes,
        start: Complexes | None = None,
        emf: Complexes | None = None,
        fixed: Bools | None = None,
        shapes: VoltageModelTable | None = None,
        tolerance_pu: float = kernels.TOLERANCE_PU,
    ) -> FeederState | None:
        """Solve the power flow at fixed settings. Return None if the sweeps do not converge.

        `power` and `fixed` are as in `kernels.LegDemand`. `emf` and `shapes` are the case's by default. If the sweeps
        fail from the voltages in `start`, they are tried again from those of `voltages_with_impedance_loads`.
        """
        feeder = self.topology.feeder
        if emf is None:
            emf = feeder.emf
        if fixed is None:
            fixed = np.zeros((len(power), 2), np.bool_)
        if shapes is None:
            shapes = feeder.legs.voltage_models
        source_current = self._source_currents(emf)
        v = self.response(source_current) if start is None else start.copy()
        demand = kernels.LegDemand(power, fixed, region=np.zeros(len(power), np.int64), drawn=np.empty_like(power))
        end_current = np.empty(len(feeder.end_node), np.complex128)
        sweeps = kernels.sweep(
            network=self._network,
            shapes=shapes,
            demand=demand,
            bus_faults=self._bus_faults,
            source_current=source_current,
            lu=self.lu,
            v=v,
            end_current=end_current,
            mismatch=v.copy(),
            tolerance=tolerance_pu,
        )
        if sweeps:
            end_current[feeder.source_ends] -= feeder.source_admittance @ emf
            return FeederState(self.topology, self.settings, v, end_current, demand.drawn, sweeps)
        if start is None:
            return None
        return self.solve(power, start=None, emf=emf, fixed=fixed, shapes=shapes, tolerance_pu=tolerance_pu)

    def _source_currents(self, emf: Complexes) -> Complexes:
        """Return the currents of the sources' Norton equivalents, by place."""
        topology = self.topology
        feeder = topology.feeder
        current = np.zeros(len(topology.nodes) + 1, np.complex128)
        np.add.at(current, topology.end_place[feeder.source_ends], feeder.source_admittance @ emf)
        return current


def _end_currents(topology: Topology, network: kernels.NetworkArrays, v: Complexes, emf: Complexes) -> Complexes:
    feeder = topology.feeder
    end_current = np.empty(len(feeder.end_node), np.complex128)
    kernels.end_currents(network, v, end_current, np.zeros_like(v))
    end_current[feeder.source_ends] -= feeder.source_admittance @ emf
    return end_current


def _network_arrays(topology: Topology, y: Complexes) -> kernels.NetworkArrays:
    elements = topology.feeder.elements
    return kernels.NetworkArrays(
        first_end=elements.first_end,
        first_entry=elements.first_entry,
        end_place=topology.end_place,
        y=y,
        leak=topology.leak,
        leg_place=topology.leg_place,
    )
