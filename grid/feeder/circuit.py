"""The network equations at one topology and one set of taps, factored once and solved by sweeps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..sparse.complex_lu import ComplexLu
from . import kernels
from .legs import Shapes
from .model import Devices
from .topology import Topology


class Faults(NamedTuple):
    """Admittances between pairs of nodes, and entries that are added to those of faulted lines."""

    nodes: Ints = np.zeros((0, 2), np.int64)
    admittance: Complexes = np.zeros(0, np.complex128)
    entries: Ints = np.zeros(0, np.int64)
    added: Complexes = np.zeros(0, np.complex128)


@dataclass(frozen=True)
class FeederState:
    """Per unit. `v` is by place, and `leg_power` is what each leg draws. Currents enter their element."""

    topology: Topology
    settings: Floats
    v: Complexes
    end_current: Complexes
    leg_power: Complexes
    sweeps: int = 0
    devices: Devices | None = None

    @classmethod
    def at(
        cls, topology: Topology, settings: Floats, v: Complexes, emf: Complexes, leg_power: Complexes
    ) -> FeederState:
        """With the currents that these voltages drive."""
        wiring = _wiring(topology, topology.feeder.admittances(settings))
        return cls(topology, settings, v, _end_currents(topology, wiring, v, emf), leg_power)

    @cached_property
    def voltage(self) -> Complexes:
        """Of each node and then of earth. A dead phase has zero."""
        topology = self.topology
        voltage: Complexes = self.v[topology.place]
        voltage[: topology.feeder.shown] *= topology.live[: topology.feeder.shown]
        return voltage

    @property
    def bus_voltage(self) -> Complexes:
        """That of each node in `Feeder.voltage_names`, or NaN where it is dead."""
        shown = self.topology.feeder.shown
        return np.where(self.topology.live[:shown], self.voltage[:shown], np.nan)

    @cached_property
    def end_power(self) -> Complexes:
        return self.voltage[self.topology.feeder.end_node] * self.end_current.conj()

    @cached_property
    def end_amperes(self) -> Floats:
        feeder = self.topology.feeder
        return np.abs(self.end_current) * 1e3 / feeder.node_kv[feeder.end_node]


NO_FAULTS = Faults()


class Circuit:
    """The factors hold each load as the impedance that would draw its `typical` power, so that the sweeps converge at
    any voltage. The answer does not depend on that."""

    def __init__(self, topology: Topology, settings: Floats, typical: Complexes, faults: Faults = NO_FAULTS) -> None:
        feeder = topology.feeder
        self.topology, self.settings, y = topology, settings.copy(), feeder.admittances(settings)
        np.add.at(y, faults.entries, faults.added)
        self.wiring, self._shorts = _wiring(topology, y), (topology.place[faults.nodes], faults.admittance)
        self._loads = loads = np.where(feeder.legs.is_generator, 0, typical.conj() / feeder.legs.shapes.rated**2)
        pattern, (of_entries, of_legs) = topology.pattern, topology.slots
        count, size = len(pattern.row), len(topology.nodes)
        values = np.zeros(2 * count + size + 1, np.complex128)
        values[count : count + size] = topology.leak
        kernels.scatter(values, of_entries, y)
        for slots, across in ((of_legs, loads), (topology.slots_across(self._shorts[0]), faults.admittance)):
            kernels.scatter(values, slots, np.outer([1, 1, -1, -1], across).ravel())
        self.lu = ComplexLu(*pattern, values[:count], values[count + size : -1], values[count : count + size])
        kernels.factorise(self.lu)

    def __deepcopy__(self, _: object) -> Circuit:
        return self

    def response(self, injected: Complexes) -> Complexes:
        """The change of the voltages for currents injected at each place."""
        v = injected.copy()
        kernels.sweep_once(self.lu, v)
        v[-1] = 0
        return v

    def with_impedances(self, emf: Complexes) -> Complexes:
        """The voltages by place if the loads are what the factors hold. This has an answer where `solve` has none."""
        return self.response(self._drive(emf))

    def state_with_impedances(self, emf: Complexes) -> FeederState:
        """The whole state at those voltages. Generators give nothing."""
        v, (a, b) = self.with_impedances(emf), self.topology.leg_place.T
        drawn = np.asarray(self._loads.conj() * np.abs(v[a] - v[b]) ** 2, np.complex128)
        return FeederState(self.topology, self.settings, v, _end_currents(self.topology, self.wiring, v, emf), drawn)

    def _drive(self, emf: Complexes) -> Complexes:
        topology, drive = self.topology, np.zeros(len(self.topology.nodes) + 1, np.complex128)
        np.add.at(drive, topology.end_place[topology.feeder.source_ends], topology.feeder.source_admittance @ emf)
        return drive

    def solve(
        self,
        power: Complexes,
        start: Complexes | None = None,
        emf: Complexes | None = None,
        fixed: Bools | None = None,
        shapes: Shapes | None = None,
        tolerance_pu: float = kernels.TOLERANCE_PU,
    ) -> FeederState | None:
        """None if the sweeps do not converge. `power` and `fixed` are as in `Draw`."""
        topology, feeder = self.topology, self.topology.feeder
        drive = self._drive(emf := feeder.emf if emf is None else emf)
        v = self.response(drive) if start is None else start.copy()
        fixed = np.zeros((len(power), 2), np.bool_) if fixed is None else fixed
        draw = kernels.Draw(power, fixed, np.zeros(len(power), np.int64), np.empty_like(power))
        currents = np.empty(len(feeder.end_node), np.complex128)
        shapes = shapes or feeder.legs.shapes
        if sweeps := kernels.sweep(
            self.wiring, shapes, draw, self._shorts, drive, self.lu, v, currents, v.copy(), tolerance_pu
        ):
            currents[feeder.source_ends] -= feeder.source_admittance @ emf
            return FeederState(topology, self.settings, v, currents, draw.actual, sweeps)
        return None if start is None else self.solve(power, None, emf, fixed, shapes, tolerance_pu)


def _end_currents(topology: Topology, wiring: kernels.Wiring, v: Complexes, emf: Complexes) -> Complexes:
    feeder = topology.feeder
    currents = np.empty(len(feeder.end_node), np.complex128)
    kernels.currents(wiring, v, currents, np.zeros_like(v))
    currents[feeder.source_ends] -= feeder.source_admittance @ emf
    return currents


def _wiring(topology: Topology, y: Complexes) -> kernels.Wiring:
    elements = topology.feeder.elements
    return kernels.Wiring(
        elements.first_end, elements.first_entry, topology.end_place, y, topology.leak, topology.leg_place
    )
