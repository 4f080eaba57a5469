"""The DC side of a case as arrays, in kV, kA, ohm and MW."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from .arrays import Bools, Floats, Ints, bools, components, first_true, floats, ints
from .errors import Origin
from .names import Names, circuit_ids
from .records.network import Converter, Network
from .telemetry.ranges import tap_range

# These stand in for zero resistance, which a nodal matrix cannot hold.
SOLID_EARTH_OHM = 1e-3
BYPASS_OHM = 1e-3
DEFAULT_ALPHA_MIN_DEG = 5.0
DEFAULT_GAMMA_MIN_DEG = 15.0


class DcGrid:
    """The DC nodes, lines, earth electrodes and converters of a case, each in the order of the case.

    A converter's current runs from its anode to its cathode. `bridge.py` has the converter's equations.

    By DC node:
        nodes: The names.
        base_kv: The nominal voltage.
        conductor: A label that nodes share if closed lines join them.

    By DC line:
        lines, line_circuit: The names, as `from-to:circuit`, and the circuit ids.
        line_from, line_to: The node at each end.
        line_ohm: The resistance.
        closed: Whether it is switched in.

    By electrode:
        electrode_node, electrode_ohm: Its node, and its resistance to earth.

    By converter:
        converters: The names.
        pole_node, neutral_node: Its two nodes, as the case names them.
        cathode, anode: The same two nodes. Its current enters the DC network at the cathode.
        role: 1 for a rectifier, and -1 for an inverter.
        into_pole: 1 if its current enters the network at the pole node, and -1 if at the neutral node.
        pole: A label that converters share if they are on one pole, in parallel or in series.
        no_load_kv: The ideal no-load DC voltage at 1 pu of AC voltage and a tap of 1.
        rc_ohm: The equivalent commutation resistance.
        r_ohm: The resistance of the converter transformer, seen from the DC side.
        tap: The stored tap.
        by_power: Whether its order is a power, rather than a current.
        order: Its order in MW or in kA, or NaN if it has none.
        angle_min_rad: The least firing angle of a rectifier or extinction angle of an inverter, in radians.

    `exact_q` says whether reactive power follows the formula that is exact in the overlap.
    """

    def __init__(self, network: Network, origin: Origin) -> None:
        self.nodes = Names.of("DC node", (node.id for node in network.dc_nodes), origin, lambda k: ("dc_nodes", k))
        self.base_kv = floats(node.base_kv for node in network.dc_nodes)
        self._compile_lines(network, origin)
        self._compile_electrodes(network, origin)
        self._compile_converters(network, origin)
        self._find_poles()
        self._check(network, origin)

    def with_lines_closed(self, closed: Bools) -> DcGrid:
        """Return this DC grid with just these lines closed, which may put other converters on one pole."""
        if np.array_equal(closed, self.closed):
            return self
        switched = copy(self)
        switched.closed = closed.copy()
        switched._find_poles()
        return switched

    @property
    def line_siemens(self) -> Floats:
        """The conductance of each line, which is zero while it is open."""
        return self.closed / self.line_ohm

    def bypassed(self, running: Bools) -> Bools:
        """Return which converters are bypassed. A blocked one in series with a running one passes its current."""
        return ~running & np.isin(self._series_group, self._series_group[running])

    def able_to_run(self, wanted: Bools) -> Bools:
        """Return which of the wanted converters can run. A pole needs both a rectifier and an inverter."""
        has_rectifier = np.isin(self.pole, self.pole[wanted & (self.mode_sign > 0)])
        has_inverter = np.isin(self.pole, self.pole[wanted & (self.mode_sign < 0)])
        return wanted & has_rectifier & has_inverter

    def systems(self, running: Bools) -> Ints:
        """Return a label for each node, shared by the nodes that closed lines and conducting converters join."""
        conducting = running | self.bypassed(running)
        from_node = np.r_[self.line_from[self.closed], self.anode[conducting]]
        to_node = np.r_[self.line_to[self.closed], self.cathode[conducting]]
        return components(len(self.nodes), from_node, to_node)

    def resistors(self, running: Bools) -> tuple[Ints, Ints, Floats]:
        """Return the from nodes, to nodes and conductances of the lines, followed by those of the bypasses."""
        bypassed = self.bypassed(running)
        from_node = np.r_[self.line_from, self.anode[bypassed]]
        to_node = np.r_[self.line_to, self.cathode[bypassed]]
        siemens = np.r_[self.line_siemens, np.full(bypassed.sum(), 1 / BYPASS_OHM)]
        return from_node, to_node, siemens

    def conductance(self, running: Bools) -> Floats:
        """Return the nodal conductance matrix, in siemens.

        A part that has no path to earth is tied to earth at one node, which then reads zero.
        """
        matrix = np.zeros((len(self.nodes), len(self.nodes)))
        for i, j, siemens in zip(*self.resistors(running), strict=True):
            matrix[np.ix_([i, j], [i, j])] += np.array([[1, -1], [-1, 1]]) * siemens
        matrix[self.electrode_node, self.electrode_node] += 1 / self.electrode_ohm
        system = self.systems(running)
        labels, first_node = np.unique(system, return_index=True)
        floating = first_node[~np.isin(labels, system[self.electrode_node])]
        matrix[floating, floating] += 1.0
        return matrix

    def incidence(self) -> Floats:
        """Return a matrix of nodes by converters: 1 where a converter's current enters the node, -1 where it leaves."""
        matrix = np.zeros((len(self.nodes), len(self.converters)))
        matrix[self.cathode, np.arange(len(self.converters))] = 1.0
        matrix[self.anode, np.arange(len(self.converters))] = -1.0
        return matrix

    def _compile_lines(self, network: Network, origin: Origin) -> None:
        lines = network.dc_lines
        self.line_from = self.nodes.resolve(lines, "dc_lines", "from_node", origin)
        self.line_to = self.nodes.resolve(lines, "dc_lines", "to_node", origin)
        self.line_circuit = circuit_ids((line.from_node, line.to_node, line.circuit) for line in lines)
        self.line_ohm = floats(line.r_ohm for line in lines)
        self.closed = bools(line.in_service for line in lines)

        def line_names(ends: list[list[str]]) -> Names:
            names = (f"{a}-{b}:{circuit}" for (a, b), circuit in zip(ends, self.line_circuit, strict=True))
            return Names.of("DC line", names, origin, lambda k: ("dc_lines", k))

        # With its ends sorted, a line that stands twice, once from each end, is refused.
        line_names([sorted((line.from_node, line.to_node)) for line in lines])
        self.lines = line_names([[line.from_node, line.to_node] for line in lines])

    def _compile_electrodes(self, network: Network, origin: Origin) -> None:
        electrodes = network.electrodes
        self.electrode_node = self.nodes.resolve(electrodes, "electrodes", "node", origin)
        self.electrode_ohm = floats(max(electrode.r_ohm, SOLID_EARTH_OHM) for electrode in electrodes)
        # This refuses a second electrode at one node.
        earthed = (electrode.node for electrode in electrodes)
        Names.of("DC electrode at node", earthed, origin, lambda k: ("electrodes", k))

    def _compile_converters(self, network: Network, origin: Origin) -> None:
        records = network.converters
        self.converters = Names.of("converter", (record.id for record in records), origin, lambda k: ("converters", k))
        self.pole_node = self.nodes.resolve(records, "converters", "pole_node", origin)
        self.neutral_node = self.nodes.resolve(records, "converters", "neutral_node", origin)
        self.mode_sign = floats(1.0 if record.mode == "rectifier" else -1.0 for record in records)
        self.into_pole = self.mode_sign * floats(1.0 if record.polarity == "positive" else -1.0 for record in records)
        self.cathode: Ints = np.where(self.into_pole > 0, self.pole_node, self.neutral_node)
        self.anode: Ints = np.where(self.into_pole > 0, self.neutral_node, self.pole_node)
        self.no_load_kv = floats(
            3 * math.sqrt(2) / math.pi * record.bridges * record.secondary_kv for record in records
        )
        self.rc_ohm = floats(3 / math.pi * record.bridges * record.xc_ohm for record in records)
        self.r_ohm = floats(2 * record.bridges * record.r_ohm for record in records)  # two phases conduct at a time
        self.tap = floats(tap_range(record).anchor for record in records)
        self.by_power = bools(record.p_mw is not None for record in records)
        self.order = floats(record.p_mw if record.current_a is None else record.current_a / 1e3 for record in records)
        stated_min_deg = floats(record.angle_min_deg for record in records)
        default_min_deg = np.where(self.mode_sign > 0, DEFAULT_ALPHA_MIN_DEG, DEFAULT_GAMMA_MIN_DEG)
        min_deg = np.where(np.isnan(stated_min_deg), default_min_deg, stated_min_deg)
        self.angle_min_rad: Floats = np.radians(np.fmin(min_deg, floats(record.angle_deg for record in records)))
        self.exact_q = network.converter_q == "exact"

    def _find_poles(self) -> None:
        """Label the converters that share a pole, in parallel or in series, and the groups that are in series."""
        from_node = self.line_from[self.closed]
        to_node = self.line_to[self.closed]
        self.conductor = components(len(self.nodes), from_node, to_node)
        neutral_conductor = self.conductor[self.neutral_node]
        pole_conductor = self.conductor[self.pole_node]
        # A converter is in series above another if its neutral is on the other's pole conductor.
        is_upper = np.isin(neutral_conductor, pole_conductor)
        pole_of_node = components(
            len(self.nodes), np.r_[from_node, self.pole_node[is_upper]], np.r_[to_node, self.neutral_node[is_upper]]
        )
        self.pole: Ints = pole_of_node[self.pole_node]
        upper, lower = (neutral_conductor[:, None] == pole_conductor).nonzero()
        self._series_group = components(len(self.converters), upper, lower)

    def _check(self, network: Network, origin: Origin) -> None:
        """Raise `InputError` at the first line or converter with which the DC equations cannot be set up."""
        looped = first_true(self.line_from == self.line_to)
        if looped is not None:
            raise origin.error(("dc_lines", looped), "both ends are at the same node")
        every_converter = np.ones(len(self.converters), np.bool_)
        system = self.systems(every_converter)
        can_run = self.able_to_run(every_converter)
        held_count = ints(_count_held_values(converter) for converter in network.converters)
        for k, converter in enumerate(network.converters):
            on_pole = self.pole == self.pole[k]
            has_order = ~np.isnan(self.order[on_pole])
            cause = None
            if converter.pole_node == converter.neutral_node:
                cause = "pole_node and neutral_node are the same"
            elif converter.p_mw is not None and converter.current_a is not None:
                cause = "give the order as p_mw or as current_a, not both"
            elif not can_run[k]:
                # Where a line is open, closing it may complete the pole.
                if self.closed.all():
                    cause = "its pole needs both a rectifier and an inverter"
            elif system[self.pole_node[k]] not in system[self.electrode_node]:
                cause = "its DC system has no electrode"
            elif has_order.all() or not has_order.any():
                cause = "its pole needs a converter with an order (p_mw or current_a), and one without"
            elif held_count[on_pole].sum() != 2 * on_pole.sum():
                cause = (
                    f"the {on_pole.sum()} converters of its pole hold {held_count[on_pole].sum()} values and must "
                    f"hold {2 * on_pole.sum()}, among order, vd_kv, angle_deg and tap (held unless tap_free)"
                )
            if cause is not None:
                raise origin.error(("converters", k), f"converter {converter.id}: {cause}")


def _count_held_values(converter: Converter) -> int:
    """Return how many of its order, DC voltage, angle and tap the case fixes."""
    stated = (converter.p_mw, converter.current_a, converter.vd_kv, converter.angle_deg)
    count = sum(value is not None for value in stated)
    return count if converter.tap_free else count + 1
