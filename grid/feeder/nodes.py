"""A feeder's equipment with its nodes numbered, and the look-ups from names to numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, components, floats, ints
from ..errors import InputError, Origin, unknown_name_message
from ..names import Names
from .elements import KEYS_PER_BUS, Elements
from .legs import Legs
from .records import EARTH, PHASES, Capacitor, FeederNetwork, Line, Switch, Transformer


class NodeModel:
    """The equipment of a feeder and the nodes that it is connected to. `Feeder` adds the controls and settings.

    A node is one conductor of a bus. The first `phase_node_count` nodes are the phases, which are numbered 1, 2 and 3
    at their bus and appear in results. Neutrals and other conductors follow. In arrays of nodes, -1 is earth.

    `switches` names the switches and then the capacitors, since both can be opened and closed.
    """

    def __init__(self, network: FeederNetwork, origin: Origin) -> None:
        self.network = network
        self.origin = origin
        self.buses = Names.of("bus", (bus.id for bus in network.buses), origin, lambda k: ("buses", k))
        regulated_winding = {regulator.transformer: regulator.winding - 1 for regulator in network.regulators}
        self.elements = elements = Elements(network, self.buses, regulated_winding, origin)
        self.legs = legs = Legs(network, self.buses, origin)
        self.branch_records: Sequence[Line | Switch | Transformer] = (
            *network.lines,
            *network.switches,
            *network.transformers,
        )
        self.branches = Names.of("branch", (branch.id for branch in self.branch_records), origin, elements.path)
        self.switched_records: Sequence[Switch | Capacitor] = (*network.switches, *network.capacitors)
        self.switched_elements = switched_elements = [*elements.switches, *elements.capacitors]
        self.switches = Names.of(
            "switch or capacitor",
            (record.id for record in self.switched_records),
            origin,
            lambda k: elements.path(switched_elements[k]),
        )
        for names in (self.buses, self.branches, self.switches, legs.loads, legs.generators):
            names.ignore_case()

        self._sorted_keys = np.unique(np.r_[elements.end_key, legs.keys[legs.keys >= 0]])
        phases_first = np.argsort(self._sorted_keys % KEYS_PER_BUS > PHASES[-1], kind="stable")
        self._node_of_key: Ints = np.argsort(phases_first)
        self.node_bus, self.node_phase = np.divmod(self._sorted_keys[phases_first], KEYS_PER_BUS)
        self.phase_node_count = int((self.node_phase <= PHASES[-1]).sum())
        self.node_kv: Floats = floats(bus.base_kv for bus in network.buses)[self.node_bus] / math.sqrt(3)
        self.end_node = self._nodes_of(elements.end_key)
        self.leg_nodes = self._nodes_of(legs.keys)
        self.end_bus: Ints = self.node_bus[self.end_node]
        self.source_ends = np.arange(elements.first_end[elements.sources.start], len(self.end_node))

    @cached_property
    def voltage_names(self) -> tuple[str, ...]:
        """The name of each phase node, as `bus.phase`."""
        nodes = zip(self.node_bus[: self.phase_node_count].tolist(), self.node_phase.tolist(), strict=False)
        return tuple(f"{self.buses[bus]}.{phase}" for bus, phase in nodes)

    @cached_property
    def phase_nodes(self) -> Ints:
        """The nodes of each bus's three phases, with -1 for a phase that it lacks."""
        nodes = np.full((len(self.buses), 3), -1)
        nodes[self.node_bus[: self.phase_node_count], self.node_phase[: self.phase_node_count] - 1] = np.arange(
            self.phase_node_count
        )
        return nodes

    @cached_property
    def next_phase(self) -> Ints:
        """The node of the following phase at the same bus, for each phase node. It is -1 where the bus lacks that."""
        return np.asarray(
            self.phase_nodes[self.node_bus[: self.phase_node_count], self.node_phase[: self.phase_node_count] % 3]
        )

    @cached_property
    def is_not_neutral(self) -> Bools:
        """A flag for each node and then for earth. It is false for earth and for the neutral of any equipment."""
        windings = (winding for transformer in self.network.transformers for winding in transformer.windings)
        neutral_keys = ints(
            self.buses.position[record.bus] * KEYS_PER_BUS + record.neutral
            for record in (*windings, *self.legs.customers)
            if record.neutral > PHASES[-1]
        )
        flags = np.ones(len(self.node_bus) + 1, np.bool_)
        flags[-1] = False
        flags[self._nodes_of(neutral_keys[np.isin(neutral_keys, self._sorted_keys)])] = False
        return flags

    @cached_property
    def is_three_wire(self) -> Bools:
        """A flag for each bus, true if its galvanic system has no source and no winding to earth or to a neutral."""
        elements = self.elements
        is_conductor = elements.of_end[elements.links[:, 0]] < elements.transformers.start
        system = components(len(self.buses), *self.end_bus[elements.links[is_conductor]].T)
        earthed_buses = ints(
            self.buses.position[winding.bus]
            for transformer in self.network.transformers
            for winding in transformer.windings
            if any(node not in PHASES for leg in winding.legs for node in leg)
        )
        return ~np.isin(system, system[np.r_[earthed_buses, self.end_bus[self.source_ends]]])

    @cached_property
    def branches_at(self) -> list[list[int]]:
        """The branches that are connected to each bus."""
        branches: list[list[int]] = [[] for _ in self.buses]
        for bus, element in dict.fromkeys(zip(self.end_bus.tolist(), self.elements.of_end.tolist(), strict=True)):
            if element < len(self.branches):
                branches[bus].append(element)
        return branches

    def find_node(self, bus: int, phase: int) -> int:
        """Return the node that has this number at a bus, or -1 for earth."""
        if phase == EARTH:
            return -1
        key = bus * KEYS_PER_BUS + phase
        position = int(np.searchsorted(self._sorted_keys, key))
        exists = position < len(self._sorted_keys) and self._sorted_keys[position] == key
        if not 0 < phase < KEYS_PER_BUS or not exists:
            present = ", ".join(map(str, self.node_phase[self.node_bus == bus].tolist())) or "none"
            raise InputError(f"bus {self.buses[bus]} has no phase {phase}; it has {present}")
        return int(self._node_of_key[position])

    def find_branch(self, name: str) -> int:
        """Return the branch with this id, or the only one that joins the two buses of a name like `bus-bus`."""
        if name in self.branches.position or name.lower() in self.branches.position:
            return self.branches.find(name)
        bus_position = self.buses.position
        # The name of a bus may hold hyphens too, so every way to split the name is tried.
        splits = ((name[:k], name[k + 1 :]) for k, letter in enumerate(name) if letter == "-")
        candidates: list[int] = []
        for from_bus, to_bus in splits:
            if from_bus in bus_position and to_bus in bus_position:
                candidates += self.branches_between(bus_position[from_bus], bus_position[to_bus])
        if len(candidates) > 1:
            listed = ", ".join(self.branches[branch] for branch in candidates)
            raise InputError(f"{name!r} has several branches: name one of {listed}")
        if not candidates:
            raise InputError(unknown_name_message("branch", name, self.branches))
        return candidates[0]

    def branches_between(self, from_bus: int, to_bus: int) -> list[int]:
        return [branch for branch in self.branches_at[from_bus] if branch in self.branches_at[to_bus]]

    def buses_of(self, element: int) -> list[int]:
        """Return the buses that an element is connected to, each once, in the order of its ends."""
        ends = self.elements.ends(element)
        return list(dict.fromkeys(self.end_bus[ends.start : ends.stop].tolist()))

    def ends_at(self, branch: int, bus: str | None) -> list[int]:
        """Return a branch's ends on the phases of the named bus, or of its first bus if none is named."""
        branch_buses = self.buses_of(branch)
        wanted = branch_buses[0] if bus is None else self.buses.find(bus)
        if wanted not in branch_buses:
            raise InputError(f"{self.branches[branch]} has no end at bus {bus!r}")
        return [
            end
            for end in self.elements.ends(branch)
            if self.end_bus[end] == wanted and self.end_node[end] < self.phase_node_count
        ]

    def _nodes_of(self, keys: Ints) -> Ints:
        return np.where(keys < 0, -1, self._node_of_key[np.searchsorted(self._sorted_keys, keys)])
