"""The DC side of a case as arrays, in kV, kA, ohm and MW."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from .arrays import Bools, Floats, Ints, bools, components, floats, ints
from .errors import Origin
from .names import Names, circuits
from .records.network import Network
from .telemetry.ranges import tap_range

SOLID_EARTH_OHM = BYPASS_OHM = 1e-3
DEFAULT_ANGLE_MIN_DEG = (5.0, 15.0)  # at a rectifier and at an inverter


class DcGrid:
    """Nodes, lines, electrodes and converters. A converter's current runs from its anode to its cathode."""

    def __init__(self, network: Network, origin: Origin) -> None:
        lines, converters = network.dc_lines, network.converters
        self.nodes = Names.of("DC node", (n.id for n in network.dc_nodes), origin, lambda k: ("dc_nodes", k))
        self.base_kv = floats(n.base_kv for n in network.dc_nodes)

        self.line_from = self.nodes.resolve(lines, "dc_lines", "from_node", origin)
        self.line_to = self.nodes.resolve(lines, "dc_lines", "to_node", origin)
        self.line_circuit = circuits((line.from_node, line.to_node, line.circuit) for line in lines)
        self.line_ohm, self.closed = floats(line.r_ohm for line in lines), bools(line.in_service for line in lines)
        # The first round finds a line that stands twice, once from each end. The second gives the names.
        for ends in ([sorted((x.from_node, x.to_node)) for x in lines], [[x.from_node, x.to_node] for x in lines]):
            names = (f"{a}-{b}:{circuit}" for (a, b), circuit in zip(ends, self.line_circuit, strict=True))
            self.lines = Names.of("DC line", names, origin, lambda k: ("dc_lines", k))

        self.electrode_node = self.nodes.resolve(network.electrodes, "electrodes", "node", origin)
        self.electrode_ohm = floats(max(e.r_ohm, SOLID_EARTH_OHM) for e in network.electrodes)
        Names.of("DC electrode at node", (e.node for e in network.electrodes), origin, lambda k: ("electrodes", k))

        self.converters = Names.of("converter", (c.id for c in converters), origin, lambda k: ("converters", k))
        self.pole_node = self.nodes.resolve(converters, "converters", "pole_node", origin)
        self.neutral_node = neutral = self.nodes.resolve(converters, "converters", "neutral_node", origin)
        self.role = floats(1.0 if c.mode == "rectifier" else -1.0 for c in converters)
        self.into_pole = self.role * floats(1.0 if c.polarity == "positive" else -1.0 for c in converters)
        self.cathode: Ints = np.where(self.into_pole > 0, self.pole_node, neutral)
        self.anode: Ints = np.where(self.into_pole > 0, neutral, self.pole_node)
        self.k_kv = floats(3 * math.sqrt(2) / math.pi * c.bridges * c.secondary_kv for c in converters)
        self.rc_ohm = floats(3 / math.pi * c.bridges * c.xc_ohm for c in converters)
        self.r_ohm = floats(2 * c.bridges * c.r_ohm for c in converters)  # two phases conduct at a time
        self.tap = floats(tap_range(c).anchor for c in converters)
        self.by_power = bools(c.p_mw is not None for c in converters)
        self.order = floats(c.p_mw if c.current_a is None else c.current_a / 1e3 for c in converters)
        least = floats(c.angle_min_deg for c in converters)
        least = np.where(np.isnan(least), np.where(self.role > 0, *DEFAULT_ANGLE_MIN_DEG), least)
        self.angle_min: Floats = np.radians(np.fmin(least, floats(c.angle_deg for c in converters)))
        self.exact_q = network.converter_q == "exact"

        self._find_poles()
        self._check(network, origin)

    def switched(self, closed: Bools) -> DcGrid:
        """With these lines closed, which may put other converters on one pole."""
        if np.array_equal(closed, self.closed):
            return self
        other = copy(self)
        other.closed = closed.copy()
        other._find_poles()
        return other

    @property
    def line_siemens(self) -> Floats:
        return self.closed / self.line_ohm

    def bypassed(self, running: Bools) -> Bools:
        """A blocked converter in series with a running one passes its current."""
        return ~running & np.isin(self._stack, self._stack[running])

    def running(self, wanted: Bools) -> Bools:
        """Which of the wanted converters can run: a pole needs a rectifier and an inverter."""
        fed = np.isin(self.pole, self.pole[wanted & (self.role > 0)])
        drained = np.isin(self.pole, self.pole[wanted & (self.role < 0)])
        return wanted & fed & drained

    def systems(self, running: Bools) -> Ints:
        """Label the nodes that lines and running converters join."""
        on = running | self.bypassed(running)
        a, b = np.r_[self.line_from[self.closed], self.anode[on]], np.r_[self.line_to[self.closed], self.cathode[on]]
        return components(len(self.nodes), a, b)

    def resistors(self, running: Bools) -> tuple[Ints, Ints, Floats]:
        """The ends and conductances of the lines, and then of the by-passes."""
        passing = self.bypassed(running)
        siemens = np.r_[self.line_siemens, np.full(passing.sum(), 1 / BYPASS_OHM)]
        return np.r_[self.line_from, self.anode[passing]], np.r_[self.line_to, self.cathode[passing]], siemens

    def conductance(self, running: Bools) -> Floats:
        """The nodal matrix in siemens. A part with no path to earth is tied to it at one node, and so reads zero."""
        matrix = np.zeros((len(self.nodes), len(self.nodes)))
        for i, j, siemens in zip(*self.resistors(running), strict=True):
            matrix[np.ix_([i, j], [i, j])] += np.array([[1, -1], [-1, 1]]) * siemens
        matrix[self.electrode_node, self.electrode_node] += 1 / self.electrode_ohm
        system = self.systems(running)
        labels, first = np.unique(system, return_index=True)
        floating = first[~np.isin(labels, system[self.electrode_node])]
        matrix[floating, floating] += 1.0
        return matrix

    def incidence(self) -> Floats:
        """Nodes by converters: 1 where a converter's current enters the node, -1 where it leaves."""
        matrix = np.zeros((len(self.nodes), len(self.converters)))
        matrix[self.cathode, np.arange(len(self.converters))] = 1.0
        matrix[self.anode, np.arange(len(self.converters))] = -1.0
        return matrix

    def _find_poles(self) -> None:
        """Label the converters that share a pole conductor, in parallel or in series; and those stacked in series."""
        a, b, neutral = self.line_from[self.closed], self.line_to[self.closed], self.neutral_node
        self.conductor = conductor = components(len(self.nodes), a, b)
        stacked = np.isin(conductor[neutral], conductor[self.pole_node])
        joined = components(len(self.nodes), np.r_[a, self.pole_node[stacked]], np.r_[b, neutral[stacked]])
        self.pole: Ints = joined[self.pole_node]
        upper, lower = (conductor[neutral][:, None] == conductor[self.pole_node]).nonzero()
        self._stack = components(len(neutral), upper, lower)

    def _check(self, network: Network, origin: Origin) -> None:
        for k in np.flatnonzero(self.line_from == self.line_to).tolist():
            raise origin.error(("dc_lines", k), "both ends are at the same node")
        everyone = np.ones(len(self.converters), np.bool_)
        system, can_run = self.systems(everyone), self.running(everyone)
        held = ints(
            sum(value is not None for value in (c.p_mw, c.current_a, c.vd_kv, c.angle_deg)) + (not c.tap_free)
            for c in network.converters
        )
        for k, converter in enumerate(network.converters):
            pole = self.pole == self.pole[k]
            if converter.pole_node == converter.neutral_node:
                cause = "pole_node and neutral_node are the same"
            elif converter.p_mw is not None and converter.current_a is not None:
                cause = "give the order as p_mw or as current_a, not both"
            elif not can_run[k] and not self.closed.all():
                continue
            elif not can_run[k]:
                cause = "its pole needs both a rectifier and an inverter"
            elif system[self.pole_node[k]] not in system[self.electrode_node]:
                cause = "its DC system has no electrode"
            elif np.isnan(self.order[pole]).all() or not np.isnan(self.order[pole]).any():
                cause = "its pole needs a converter with an order (p_mw or current_a), and one without"
            elif held[pole].sum() != 2 * pole.sum():
                cause = (
                    f"the {pole.sum()} converters of its pole hold {held[pole].sum()} values and must hold "
                    f"{2 * pole.sum()}, among order, vd_kv, angle_deg and tap (held unless tap_free)"
                )
            else:
                continue
            raise origin.error(("converters", k), f"converter {converter.id}: {cause}")
