"""The feeder model: a case that has been checked and compiled into arrays."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints, bools, components, floats, ints
from ..errors import InMemory, Origin
from .connectivity import Connectivity, tree_order
from .controls import Controls
from .nodes import NodeModel
from .records import FeederNetwork, Line, Switch


class DeviceState(NamedTuple):
    """The state of a feeder's devices that RTUs report, but that the network equations do not hold.

    `automatic` says for each setting whether its control is on, and `fault_passed` for each switch whether its fault
    indicator is set. `smart_meter_mva` is what the smart meter of each leg would report. `set_point_mva` is by
    generator, and `source_pu` is the voltage set-point of each source.
    """

    automatic: Bools
    fault_passed: Bools
    smart_meter_mva: Complexes
    set_point_mva: Complexes
    source_pu: Floats


class Feeder(NodeModel):
    """A three-phase network, ready to solve. Values are per unit of 1 MVA a phase, and of the voltage to earth.

    `settings` has the state of each switch and of each capacitor, which together are the `switches`, and then the tap
    of each regulator. The slices `breakers`, `banks` and `taps` select those three parts. `emf` has the internal
    voltage behind each of `source_ends`. `NodeModel` describes the numbering of the nodes.
    """

    def __init__(self, network: FeederNetwork, origin: Origin | None = None) -> None:
        super().__init__(network, origin or InMemory())
        elements = self.elements
        self.emf: Complexes = np.array(
            [
                source.vm_pu * np.exp(1j * np.radians(source.va_deg - 360 * k / len(source.phases)))
                for source in network.sources
                for k in range(len(source.phases))
            ]
        )
        self.controls = Controls(self)
        self.settings: Floats = np.r_[floats(record.closed for record in self.switched_records), self.controls.taps]
        self.breakers = slice(len(network.switches))
        self.banks = slice(len(network.switches), len(self.switches))
        self.taps = slice(len(self.switches), len(self.settings))

        self.setting_element = ints([*self.switched_elements, *self.controls.tap_element])
        self.element_setting = np.full(len(elements), -1)
        self.element_setting[self.setting_element] = np.arange(len(self.settings))
        element_of_varying = np.searchsorted(elements.first_entry, elements.varying, "right") - 1
        self._setting_of_varying: Ints = self.element_setting[element_of_varying]

    @property
    def closed(self) -> Bools:
        """The position of each switch, as the case has it."""
        return np.asarray(self.settings[self.breakers] > 0.5)

    @cached_property
    def normal_topology(self) -> Topology:
        """The topology with the switches as the case has them."""
        return Topology(self, self.closed)

    @cached_property
    def section(self) -> Ints:
        """The section of each bus: the buses that no switch parts from it, named by the one nearest to the source."""
        links = self.elements.links
        is_unswitched = ~np.isin(self.elements.of_end[links[:, 0]], self.elements.switches)
        section = components(len(self.buses), *self.end_bus[links[is_unswitched]].T)
        # A bus that is normally dead is ordered as if all switches were closed, and one that even so is dead is last.
        with_all_closed, _, _ = tree_order(self, np.ones(len(links), np.bool_))
        from_source = np.r_[self.normal_topology.order[::-1], with_all_closed[::-1], np.arange(len(self.buses))]
        first_bus = from_source[np.unique(section[from_source], return_index=True)[1]]
        return np.asarray(first_bus[section])

    @cached_property
    def rating_a(self) -> Floats:
        """The current rating of each end, or infinity if it has none. A transformer is rated at its first winding."""
        network = self.network
        elements = self.elements
        code_rating_a = {code.id: code.rating_a for code in network.line_codes}
        conductors: list[Line | Switch] = [*network.lines, *network.switches]
        element_rating_a = np.full(len(elements), np.inf)
        element_rating_a[: len(conductors)] = floats(
            (conductor.rating_a or code_rating_a.get(conductor.code or "") for conductor in conductors), np.inf
        )
        for element, transformer in zip(elements.transformers, network.transformers, strict=True):
            primary = transformer.windings[0]
            leg_kv = primary.leg_kv(network.buses[self.buses.position[primary.bus]].base_kv)
            element_rating_a[element] = (transformer.rating_kva or transformer.kva) / len(primary.legs) / leg_kv
            if primary.connection == "delta" and len(primary.phases) == 3:
                element_rating_a[element] *= math.sqrt(3)
        is_at_first_bus = self.end_bus == self.end_bus[elements.first_end[elements.of_end]]
        is_rated = (self.end_node < self.phase_node_count) & (is_at_first_bus | (elements.of_end < len(conductors)))
        return np.where(is_rated, element_rating_a[elements.of_end], np.inf)

    @cached_property
    def source_admittance(self) -> Complexes:
        """The admittance matrix of the sources, with a row and a column for each of `source_ends`."""
        row, entry, voltage_end = self.elements.entries(self.source_ends)
        matrix = np.zeros((len(self.emf), len(self.emf)), np.complex128)
        matrix[row, voltage_end - self.source_ends[0]] = self.elements.y[entry]
        return matrix

    @cached_property
    def pickup_a(self) -> Floats:
        """The pickup current of each switch's protection, or infinity if it has none."""
        return floats(switch.protection.pickup_a if switch.protection else np.inf for switch in self.network.switches)

    @cached_property
    def indicator_a(self) -> Floats:
        """The current over which each switch indicates a fault. By default it is the pickup current."""
        given_a = floats(switch.indicator_a for switch in self.network.switches)
        return np.where(np.isnan(given_a), self.pickup_a, given_a)

    @cached_property
    def monitored(self) -> Bools:
        """A flag for each setting, true if an RTU reports it."""
        switches = (switch.has_rtu for switch in self.network.switches)
        banks = (bank.monitored for bank in self.network.capacitors)
        regulators = (regulator.monitored for regulator in self.network.regulators)
        return bools((*switches, *banks, *regulators))

    def initial_devices(self, leg_power: Complexes) -> DeviceState:
        """Return the state of the devices as the case has it, with smart meters that report `leg_power`."""
        network = self.network
        return DeviceState(
            automatic=self.controls.automatic,
            fault_passed=np.zeros(self.breakers.stop, np.bool_),
            smart_meter_mva=leg_power,
            set_point_mva=np.array([complex(unit.p_kw, unit.q_kvar) / 1e3 for unit in network.generators], complex),
            source_pu=floats(source.vm_pu for source in network.sources),
        )

    def admittances(self, settings: Floats, slopes: Complexes | None = None) -> Complexes:
        """Return every entry of the elements' admittance matrices at these settings.

        A varying entry is a quadratic in u, which is a capacitor's state or one over a tap. If `slopes` is given, the
        derivative of each varying entry by its setting is written into it.
        """
        y = self.elements.y.copy()
        constant, linear, quadratic = self.elements.polynomial
        is_tap = self._setting_of_varying >= self.taps.start
        u = settings[self._setting_of_varying] ** np.where(is_tap, -1, 1)
        y[self.elements.varying] = constant + u * (linear + u * quadratic)
        if slopes is not None:
            slopes[:] = (linear + 2 * u * quadratic) * np.where(is_tap, -u * u, 1)
        return y

    def setting_name(self, setting: int) -> str:
        """Return the name of the point that reports a setting, or that would if it were monitored."""
        if setting < self.taps.start:
            return f"status:{self.switches[setting]}"
        return f"tap:{self.branches[self.setting_element[setting]]}"

    def bus_table(self, vm_pu: Floats, va_deg: Floats) -> list[dict[str, str | float | None]]:
        """Return the voltages of the phase nodes as every JSON output gives them, with nulls where there is none."""
        nodes = zip(self.node_bus.tolist(), self.node_phase.tolist(), strict=True)
        voltages = zip(np.round(vm_pu, 10).tolist(), np.round(va_deg, 8).tolist(), strict=False)
        table: list[dict[str, str | float | None]] = []
        for (bus, phase), (magnitude, angle) in zip(nodes, voltages, strict=False):
            if math.isnan(magnitude):
                magnitude = angle = None
            table.append({"bus": self.buses[bus], "phase": phase, "vm_pu": magnitude, "va_deg": angle})
        return table


class Topology(Connectivity):
    """A feeder at one position of its switches. `Connectivity` describes what it holds besides the `feeder`."""

    def __init__(self, feeder: Feeder, closed: Bools) -> None:
        super().__init__(feeder, closed)
        self.feeder = feeder
