"""The DC system between steps: blocking, orders, faults, and what its meters see."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Floats, Ints, ints
from ...grid.state import DcState, GridState
from ...grid.topology import Topology
from .circuit import EARTH_PATH_S, branches_of, line_henry
from .converters import ROWS, SLOW
from .loops import incidence, looped_lines
from .roles import handovers
from .start import order_shares, start_dc

# An explicit step makes a lightly damped resonance grow, unless it turns by no more than this.
RESONANCE_RAD = 0.4
# A converter with less current than this has no firing or extinction angle to report.
MIN_METERED_KA = 1e-5


class Hvdc:
    """Keeps the arrays of the converters and the DC circuit in line with switches, orders and faults.

    `given_order` is each converter's own order. What it carries out may include that of a lost pole of its link.
    """

    def __init__(self, solved: GridState) -> None:
        topology = solved.topology
        self.grid = topology.grid
        self.dc = topology.dc
        self.branches = branches_of(self.grid)
        self._has_order_in_case = ~np.isnan(self.dc.order)
        self._handovers = handovers(solved)
        sets_voltage = ~self._has_order_in_case
        sets_voltage[self._handovers] = True, False

        start = start_dc(solved, sets_voltage)
        self.converters = start.converters
        self.circuit = start.circuit
        self.states = start.states
        self._loop_henry = start.loop_henry
        # The branch currents come before these, and have no names.
        self.state_names = [f"{line}:voltage" for line in self.dc.lines]
        self.state_names += [f"{name}:{row}" for row in ROWS for name in self.dc.converters]
        self.given_order = self.converters.order.copy()
        self._rated_max_ka = self.converters.current_max.copy()

        links = self.grid.network.automation.links
        self.link_is_on = np.ones(len(links), np.bool_)
        self._links = [ints(map(self.dc.converters.find, link.converters)) for link in links]
        self._has_run = topology.running.copy()
        self.follow_switches(topology)

    @property
    def longest_step_s(self) -> float:
        """The time constant of the fastest current loop, with all its converters at 90 degrees and in control.

        An explicit step twice as long is unstable, and high AC voltage or a weak grid speeds the loop up further.
        """
        converters = self.converters
        circuit = self.circuit
        loops = np.bincount(self.dc.pole, (converters.kp * converters.vdo + converters.rc_ohm) / self._loop_henry)
        half_per_henry = circuit.per_henry[self.branches.near]
        resonances = np.sqrt(circuit.per_farad * 2 * half_per_henry) / RESONANCE_RAD
        lines = circuit.ohm[self.branches.near] * half_per_henry / 2
        per_s = np.r_[loops, converters.ki / converters.kp, resonances, lines[looped_lines(circuit, self.branches)]]
        return 1 / float(per_s.max(initial=1))

    def follow_switches(self, topology: Topology) -> None:
        """Take a new topology. Every running pole needs a converter that holds a current, and one that does not."""
        converters = self.converters
        running = topology.running
        self.dc = topology.dc
        converters.running[:] = running
        converters.bypassed[:] = self.dc.bypassed(running)
        converters.pole[:] = self.dc.pole
        converters.node[:] = topology.converter_node
        self.circuit.conducting[self.branches.near] = self.dc.closed
        self.circuit.conducting[self.branches.far] = self.dc.closed

        has_order = converters.has_order
        has_order[:] = self._has_order_in_case
        for pole in np.unique(converters.pole[running]):
            members = running & (converters.pole == pole)
            if not has_order[members].any():
                first_rectifier = np.flatnonzero(members & (converters.role > 0))[0]
                has_order[first_rectifier] = True
            elif has_order[members].all():
                first_inverter = np.flatnonzero(members & (converters.role < 0))[0]
                has_order[first_inverter] = False
        converters.sets_voltage[:] = ~has_order
        for pair in self._handovers:
            if running[pair].all() and np.array_equal(has_order[pair], self._has_order_in_case[pair]):
                converters.sets_voltage[pair] = True, False
        converters.order_shares[:] = order_shares(topology, running, has_order)
        converters.failing_s[~running] = 0
        self.distribute_orders()

    def set_order(self, k: int, value: float, by_power: bool) -> None:
        """Give converter k an order in MW or kA.

        An order of the other kind changes the mode, and the ramp goes on from where it is.
        """
        converters = self.converters
        if by_power != converters.by_power[k]:
            kv = abs(converters.vc[k])
            if not (converters.running[k] and kv > 0.5 * converters.vd_normal[k]):
                kv = converters.vd_normal[k]
            to_new_unit = kv if by_power else 1 / kv
            converters.ramped[k] *= to_new_unit
            converters.ramp_per_s[k] *= to_new_unit
        self.given_order[k] = value
        converters.by_power[k] = by_power
        self.distribute_orders(ramped=True)

    def distribute_orders(self, ramped: bool = False) -> None:
        """Pass the orders to the converters, at once unless they are `ramped`.

        The poles of a link take over the power of those that have stopped, in the ratio of their own.
        """
        converters = self.converters
        orders = self.given_order.copy()
        self._has_run |= converters.running
        order_mw = self.given_order * np.where(converters.by_power, 1, converters.vd_normal) * self._has_run
        for members, is_on in zip(self._links, self.link_is_on, strict=True):
            running_mw = order_mw[members] @ converters.running[members]
            if is_on and running_mw:
                orders[members] *= np.where(converters.running[members], order_mw[members].sum() / running_mw, 1)
        at_once = np.isinf(converters.ramp_per_s)
        if not ramped:
            at_once |= orders != converters.order
        converters.order[:] = orders
        converters.ramped[at_once] = orders[at_once]
        # An inverter that stands in for the one which takes the rest still takes no more than its own order.
        stands_in = self._has_order_in_case & ~converters.has_order
        order_ka = orders / np.where(converters.by_power, converters.vd_normal, 1)
        converters.current_max[:] = np.where(stands_in, np.minimum(order_ka, self._rated_max_ka), self._rated_max_ka)

    def set_fault(self, line: int, position: float, ohm: float | None, x: Floats) -> None:
        """Earth a line through `ohm` at this share of its length, or with None clear it.

        Its capacitance would discharge within a step, so it is left out while the fault lasts.
        """
        circuit = self.circuit
        halves = [self.branches.near.start + line, self.branches.far.start + line]
        path = self.branches.faults.start + line
        share = np.clip([position, 1 - position], 0.01, 0.99)
        circuit.ohm[halves] = self.dc.line_ohm[line] * share
        circuit.per_henry[halves] = 1 / (line_henry(self.grid)[line] * share)
        circuit.conducting[path] = ohm is not None
        if ohm is None:
            circuit.per_farad[line] = 1e6 / (self.grid.network.dc_lines[line].c_uf or math.inf)
            x[len(circuit.ohm) + line] = circuit.potential[len(self.dc.nodes) + line].real
        else:
            circuit.ohm[path] = ohm
            circuit.per_henry[path] = 1 / (max(ohm, 0.1) * EARTH_PATH_S)
            circuit.per_farad[line] = 0

    def current_ka(self, x: Floats) -> Floats:
        """Return each converter's current, given the DC states."""
        return np.maximum(x[: len(self.dc.converters)], 0) * self.converters.running

    def state(self, x: Floats) -> DcState:
        """Return what the meters see, given the DC states."""
        converters = self.converters
        count = len(self.dc.converters)
        current_ka = self.current_ka(x)
        cosine = np.clip((converters.role * converters.vc + converters.rc_ohm * current_ka) / converters.vdo, -1, 1)
        has_angle = (current_ka > MIN_METERED_KA) & (converters.failing_s == 0)
        filtered_kv = x[len(x) - len(ROWS) * count :].reshape(len(ROWS), count)[SLOW]
        order = np.where(self._has_order_in_case, self.given_order, np.nan)
        return DcState(
            node_kv=self.circuit.potential.real[: len(self.dc.nodes)].copy(),
            line_ka=np.concatenate((x[self.branches.near], -x[self.branches.far])),
            electrode_ka=x[self.branches.electrodes].copy(),
            current_ka=current_ka,
            p_mw=converters.power.real.copy(),
            q_mvar=converters.power.imag.copy(),
            angle_rad=np.where(has_angle, np.arccos(cosine), np.nan),
            tap=converters.tap.copy(),
            order_mw=np.where(converters.by_power, order, order * filtered_kv),
            order_ka=np.where(converters.by_power, order / filtered_kv, order),
        )

    def incidence(self, branches: Ints) -> Floats:
        """Return the matrix of nodes by these branches, for the nodes at which the currents add up to zero."""
        nodes = np.flatnonzero(np.r_[np.ones(len(self.dc.nodes)), self.circuit.per_farad == 0])
        return incidence(self.circuit, nodes, branches)
