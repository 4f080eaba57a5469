"""A feeder checked and compiled into arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints, bools, components, floats, ints
from ..errors import InMemory, InputError, Origin, unknown
from ..names import Names
from .controls import Controls
from .elements import KEY, Elements
from .legs import Legs
from .records import EARTH, PHASES, Capacitor, FeederNetwork, Line, Switch, Transformer
from .topology import Topology, tree_order


class Devices(NamedTuple):
    """Which controls are on, by setting; which switches indicate a fault; what each leg's smart meter would report;
    each generator's set-point in MVA, and each source's voltage."""

    automatic: Bools
    fault_passed: Bools
    smart_meters: Complexes
    set_points: Complexes
    source_pu: Floats


class Feeder:
    """A three-phase network, ready to solve. Values are per unit of 1 MVA a phase, and of the voltage to earth.

    A node is one conductor of a bus. The first `shown` are those numbered 1, 2 and 3, and neutrals and others follow.
    In arrays of nodes, -1 is earth. Settings are the state of each switch and of each capacitor, which together are
    the `switches`, and then the tap of each regulator.
    """

    def __init__(self, network: FeederNetwork, origin: Origin | None = None) -> None:
        self.network = network
        self.origin = origin = origin or InMemory()
        self.buses = Names.of("bus", (bus.id for bus in network.buses), origin, lambda k: ("buses", k))
        regulated = {regulator.transformer: regulator.winding - 1 for regulator in network.regulators}
        self.elements = elements = Elements(network, self.buses, regulated, origin)
        self.legs = legs = Legs(network, self.buses, origin)
        self.branch_records: Sequence[Line | Switch | Transformer] = (
            *network.lines,
            *network.switches,
            *network.transformers,
        )
        self.branches = Names.of("branch", (each.id for each in self.branch_records), origin, elements.path)
        switched = [*elements.switches, *elements.capacitors]
        records: list[Switch | Capacitor] = [*network.switches, *network.capacitors]
        ids = (each.id for each in records)
        self.switches = Names.of("switch or capacitor", ids, origin, lambda k: elements.path(switched[k]))

        for names in (self.buses, self.branches, self.switches, legs.loads, legs.generators):
            names.in_any_case()

        self._keys = keys = np.unique(np.r_[elements.end_key, legs.keys[legs.keys >= 0]])
        order = np.argsort(keys % KEY > PHASES[-1], kind="stable")
        self._node_of_key: Ints = np.argsort(order)
        self.node_bus, self.node_phase = np.divmod(keys[order], KEY)
        self.shown = int((self.node_phase <= PHASES[-1]).sum())
        self.node_kv: Floats = floats(bus.base_kv for bus in network.buses)[self.node_bus] / math.sqrt(3)
        self.end_node, self.leg_nodes = self._nodes(elements.end_key), self._nodes(legs.keys)
        self.end_bus: Ints = self.node_bus[self.end_node]
        self.source_ends = np.arange(elements.first_end[elements.sources.start], len(self.end_node))
        self.emf: Complexes = np.array(
            [
                source.vm_pu * np.exp(1j * np.radians(source.va_deg - 360 * k / len(source.phases)))
                for source in network.sources
                for k in range(len(source.phases))
            ]
        )

        self.controls = controls = Controls(self)
        self.setting_element = ints([*switched, *controls.tap_element])
        self.settings: Floats = np.r_[floats(x.closed for x in records), controls.taps]
        self.breakers, self.taps = slice(len(network.switches)), slice(len(switched), len(self.settings))
        self.banks = slice(len(network.switches), len(switched))
        self.element_setting = np.full(len(elements), -1)
        self.element_setting[self.setting_element] = np.arange(len(self.settings))
        owner = np.searchsorted(elements.first_entry, elements.varying, "right") - 1
        self.varying_setting: Ints = self.element_setting[owner]

    @property
    def closed(self) -> Bools:
        return np.asarray(self.settings[self.breakers] > 0.5)

    @cached_property
    def normal(self) -> Topology:
        """With the switches as the case has them."""
        return Topology(self, self.closed)

    @cached_property
    def voltage_names(self) -> tuple[str, ...]:
        """`bus.phase` for each node that is shown."""
        nodes = zip(self.node_bus[: self.shown].tolist(), self.node_phase.tolist(), strict=False)
        return tuple(f"{self.buses[bus]}.{phase}" for bus, phase in nodes)

    @cached_property
    def phase_nodes(self) -> Ints:
        """The nodes of each bus's three phases, or -1."""
        nodes = np.full((len(self.buses), 3), -1)
        nodes[self.node_bus[: self.shown], self.node_phase[: self.shown] - 1] = np.arange(self.shown)
        return nodes

    @cached_property
    def next_phase(self) -> Ints:
        """For each shown node, that of the phase after it at its bus, or -1."""
        return np.asarray(self.phase_nodes[self.node_bus[: self.shown], self.node_phase[: self.shown] % 3])

    @cached_property
    def is_phase(self) -> Bools:
        """False for earth, and for the other nodes that are the neutral of something."""
        network, position = self.network, self.buses.position
        wired = (*(w for each in network.transformers for w in each.windings), *self.legs.customers)
        keys = ints(position[each.bus] * KEY + each.neutral for each in wired if each.neutral > PHASES[-1])
        found = np.arange(len(self.node_bus) + 1) < len(self.node_bus)
        found[self._nodes(keys[np.isin(keys, self._keys)])] = False
        return found

    @cached_property
    def is_three_wire(self) -> Bools:
        """The buses whose system has no source and no winding to earth or to a neutral."""
        links = self.elements.links[self.elements.of_end[self.elements.links[:, 0]] < self.elements.transformers.start]
        system = components(len(self.buses), *self.end_bus[links].T)
        windings = (w for each in self.network.transformers for w in each.windings)
        earthed = [self.buses.position[w.bus] for w in windings if any({*leg} - {*PHASES} for leg in w.legs)]
        return ~np.isin(system, system[np.r_[ints(earthed), self.end_bus[self.source_ends]]])

    @cached_property
    def section(self) -> Ints:
        """For each bus, the first one of those that no switch parts from it, as seen from the source."""
        links = self.elements.links
        fixed = ~np.isin(self.elements.of_end[links[:, 0]], self.elements.switches)
        group = components(len(self.buses), *self.end_bus[links[fixed]].T)
        order = np.r_[self.normal.order[::-1], tree_order(self, np.ones(len(links), np.bool_))[0][::-1]]
        order = np.r_[order, np.arange(len(self.buses))]
        return np.asarray(order[np.unique(group[order], return_index=True)[1]][group])

    @cached_property
    def rating_a(self) -> Floats:
        """Of each end. It is infinite where there is none."""
        codes = {code.id: code.rating_a for code in self.network.line_codes}
        conductors: list[Line | Switch] = [*self.network.lines, *self.network.switches]
        rating = np.full(len(self.elements), np.inf)
        rating[: len(conductors)] = floats((x.rating_a or codes.get(x.code or "") for x in conductors), np.inf)
        for k, each in zip(self.elements.transformers, self.network.transformers, strict=True):
            first = each.windings[0]
            kv = first.leg_kv(self.network.buses[self.buses.position[first.bus]].base_kv)
            in_delta = first.connection == "delta" and len(first.phases) == 3
            rating[k] = (each.rating_kva or each.kva) / len(first.legs) / kv * (math.sqrt(3) if in_delta else 1)
        element = self.elements.of_end
        at_first_bus = self.end_bus == self.end_bus[self.elements.first_end[element]]
        judged = (self.end_node < self.shown) & (at_first_bus | (element < len(conductors)))
        return np.where(judged, rating[element], np.inf)

    @cached_property
    def source_admittance(self) -> Complexes:
        """Among `source_ends`."""
        which, entry, other = self.elements.entries(self.source_ends)
        matrix = np.zeros((len(self.emf), len(self.emf)), np.complex128)
        matrix[which, other - self.source_ends[0]] = self.elements.y[entry]
        return matrix

    @cached_property
    def pickup_a(self) -> Floats:
        """Of each switch's protection."""
        return floats(each.protection.pickup_a if each.protection else np.inf for each in self.network.switches)

    @cached_property
    def indicator_a(self) -> Floats:
        """The current over which each switch indicates a fault."""
        stated = floats(each.indicator_a for each in self.network.switches)
        return np.where(np.isnan(stated), self.pickup_a, stated)

    def devices_at_rest(self, leg_power: Complexes) -> Devices:
        set_points = np.array([complex(unit.p_kw, unit.q_kvar) / 1e3 for unit in self.network.generators], complex)
        source_pu = floats(source.vm_pu for source in self.network.sources)
        return Devices(
            self.controls.automatic, np.zeros(self.breakers.stop, np.bool_), leg_power, set_points, source_pu
        )

    def admittances(self, settings: Floats, slopes: Complexes | None = None) -> Complexes:
        """Every entry at these settings. `slopes` takes the derivatives of the varying ones."""
        y, (fixed, linear, square) = self.elements.y.copy(), self.elements.polynomial
        is_tap = self.varying_setting >= self.taps.start
        u = settings[self.varying_setting] ** np.where(is_tap, -1, 1)
        y[self.elements.varying] = fixed + u * (linear + u * square)
        if slopes is not None:
            slopes[:] = (linear + 2 * u * square) * np.where(is_tap, -u * u, 1)
        return y

    def setting_name(self, k: int) -> str:
        """That of the point which reports it, or would."""
        return f"status:{self.switches[k]}" if k < self.taps.start else f"tap:{self.branches[self.setting_element[k]]}"

    @cached_property
    def monitored(self) -> Bools:
        """The settings that an RTU reports."""
        others = (*(x.monitored for x in self.network.capacitors), *(x.monitored for x in self.network.regulators))
        return bools((*(switch.has_rtu for switch in self.network.switches), *others))

    def find_node(self, bus: int, phase: int) -> int:
        if phase == EARTH:
            return -1
        k = int(np.searchsorted(self._keys, key := bus * KEY + phase))
        if not 0 < phase < KEY or k == len(self._keys) or self._keys[k] != key:
            has = ", ".join(map(str, self.node_phase[self.node_bus == bus].tolist())) or "none"
            raise InputError(f"bus {self.buses[bus]} has no phase {phase}; it has {has}")
        return int(self._node_of_key[k])

    def find_branch(self, name: str) -> int:
        """By its id, or as `bus-bus` if only one joins those."""
        if name in self.branches.position or name.lower() in self.branches.position:
            return self.branches.find(name)
        position = self.buses.position
        pairs = ((name[:k], name[k + 1 :]) for k, letter in enumerate(name) if letter == "-")
        found = [k for a, b in pairs if a in position and b in position for k in self.between(position[a], position[b])]
        if len(found) > 1:
            raise InputError(
                f"{name!r} has several branches: name one of " + ", ".join(self.branches[k] for k in found)
            )
        if not found:
            raise InputError(unknown("branch", name, self.branches))
        return found[0]

    def between(self, near: int, far: int) -> list[int]:
        """The branches that join two buses."""
        return [k for k in self.branches_at[near] if k in self.branches_at[far]]

    @cached_property
    def branches_at(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.buses]
        pairs = zip(self.end_bus.tolist(), self.elements.of_end.tolist(), strict=True)
        for bus, k in dict.fromkeys(pair for pair in pairs if pair[1] < len(self.branches)):
            found[bus].append(k)
        return found

    def buses_of(self, element: int) -> list[int]:
        ends = self.elements.ends(element)
        return list(dict.fromkeys(self.end_bus[ends.start : ends.stop].tolist()))

    def ends_at(self, branch: int, bus: str | None) -> list[int]:
        """Its phases at this bus, or at its first."""
        own = self.buses_of(branch)
        if (at := own[0] if bus is None else self.buses.find(bus)) not in own:
            raise InputError(f"{self.branches[branch]} has no end at bus {bus!r}")
        return [
            end for end in self.elements.ends(branch) if self.end_bus[end] == at and self.end_node[end] < self.shown
        ]

    def bus_table(self, vm_pu: Floats, va_deg: Floats) -> list[dict[str, str | float | None]]:
        """The voltages of the shown nodes as every JSON output gives them, with nulls where there is no value."""
        places = (self.node_bus.tolist(), self.node_phase.tolist())
        rows = zip(*places, np.round(vm_pu, 10).tolist(), np.round(va_deg, 8).tolist(), strict=False)
        return [
            {"bus": self.buses[bus], "phase": phase}
            | ({"vm_pu": None, "va_deg": None} if math.isnan(vm) else {"vm_pu": vm, "va_deg": va})
            for bus, phase, vm, va in rows
        ]

    def _nodes(self, keys: Ints) -> Ints:
        return np.where(keys < 0, -1, self._node_of_key[np.searchsorted(self._keys, keys)])
