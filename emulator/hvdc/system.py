"""The DC system between steps: its start from the power flow, blocking, orders, and what its meters see."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, bools, floats, ints
from ...grid.state import DcState, GridState
from ...grid.telemetry.metering import DEFAULT_OVERLOAD
from ...grid.topology import Topology
from ..devices.base import State
from . import converters as model
from .circuit import EARTH_PATH_S, branches_of, build_circuit, line_henry
from .converters import Converters
from .loops import incidence, loop_henry, looped_lines
from .roles import handovers

INVERTER_ALPHA_MIN = math.radians(100)
DEFAULT_MARGIN_PCT = 10.0
# Alpha or gamma, where the case states none.
TYPICAL_ANGLE_DEG = 17.0
# A converter that takes the rest keeps this share of its pole's current, or less if it starts with little.
LEAST_SHARE = 0.1
# Where the case gives no gains: the current loop's bandwidth, and ki / kp as at Foz (Oliveira, 1996, table 1).
# An inverter at constant gamma is a negative resistance of Rc, which the gain must outweigh, also in parallel.
TYPICAL_BANDWIDTH_RAD_S, TYPICAL_OVER_RC = (40.0, 100.0), 2.5
TYPICAL_RESET_PER_S = 25.0
# An explicit step makes a lightly damped resonance grow, unless it turns by no more than this.
RESONANCE_RAD = 0.4


class Hvdc:
    """`stated` is each converter's own order. What it carries out may include that of a lost pole of its link."""

    def __init__(self, solved: GridState) -> None:
        topology, start = solved.topology, solved.dc
        self.grid = grid = topology.grid
        self.dc = dc = topology.dc
        records, running, count = grid.network.converters, topology.running, len(topology.running)
        self.branches, self._has_order = branches_of(grid), ~np.isnan(dc.order)

        self._handovers, sets_voltage = handovers(solved), ~self._has_order
        sets_voltage[self._handovers] = True, False

        # A converter that starts blocked is given the operating point that it would have at 1 pu.
        ordered, rectifier = self._has_order, dc.role > 0
        angle = np.where(
            running, start.angle_rad, np.radians(floats(c.angle_deg or TYPICAL_ANGLE_DEG for c in records))
        )
        vdo = dc.k_kv / start.tap * np.where(running, np.abs(solved.voltage[topology.converter_node]), 1)
        across = dc.role * (start.node_kv[dc.cathode] - start.node_kv[dc.anode])
        vd = np.where(running, np.maximum(across, 1e-3 * vdo), 0.9 * vdo)
        planned = self._shares(np.ones(count, np.bool_), ordered) @ np.nan_to_num(start.order_ka)
        current = np.maximum(np.where(running, start.current_ka, planned), 0)
        stated_ka = floats(c.rated_a for c in records) / 1e3
        rated = np.fmax(stated_ka, current)
        of_pole = floats(rated[dc.pole == pole].max() for pole in dc.pole)
        overload = 1 + floats(c.overload_pct for c in records) / 100
        self._rated_max = np.where(np.isnan(stated_ka), DEFAULT_OVERLOAD * of_pole, rated) * overload
        self.circuit = build_circuit(grid, np.where(of_pole > 1e-3, vd / np.maximum(of_pole, 1e-3), 0))

        def fired_at(gamma: Floats) -> Floats:
            return np.arccos(np.clip(2 * dc.rc_ohm * start.current_ka / vdo - np.cos(gamma), -1, 1))

        alpha = np.where(rectifier, angle, fired_at(angle))
        least = np.where(sets_voltage, angle, np.minimum(dc.angle_min, angle))
        highest = np.where(rectifier, model.RECTIFIER_ALPHA_MAX, fired_at(least))
        self._loop_henry = loop_henry(self.circuit, self.branches)
        kp, ki = floats(c.kp_rad_per_ka for c in records), floats(c.ki_rad_per_ka_s for c in records)
        ohm = np.clip(TYPICAL_OVER_RC * dc.rc_ohm, *np.outer(TYPICAL_BANDWIDTH_RAD_S, self._loop_henry))
        kp = np.where(np.isnan(kp), ohm / (vdo * np.maximum(np.sin(alpha), 0.25)), kp)
        margin_pct = floats(c.margin_pct or DEFAULT_MARGIN_PCT for c in records)
        limits = [(c.vdcol.least_below_pct, c.vdcol.full_above_pct, c.vdcol.order_pct) for c in records]
        self.stated = np.where(ordered, np.where(dc.by_power, start.order_mw, start.order_ka), current)
        self.link_is_on = np.ones(len(grid.network.automation.links), np.bool_)
        self._links = [ints(map(dc.converters.find, link.converters)) for link in grid.network.automation.links]
        self._started = running.copy()
        self.converters = c = Converters(
            node=topology.converter_node.copy(),
            running=running.copy(),
            bypassed=dc.bypassed(running),
            pole=dc.pole.copy(),
            role=dc.role,
            k_kv=dc.k_kv,
            rc_ohm=dc.rc_ohm,
            tap=start.tap.copy(),
            ordered=ordered.copy(),
            sets_voltage=sets_voltage,
            by_power=dc.by_power.copy(),
            order=self.stated.copy(),
            ramp=floats((c.ramp_per_s for c in records), np.inf) / np.where(dc.by_power, 1, 1e3),
            ramped=self.stated.copy(),
            share=np.zeros((count, count)),
            margin=floats(margin_pct[ordered & (dc.pole == pole)].max(initial=1) / 100 for pole in dc.pole) * of_pole,
            current_max=self._rated_max.copy(),
            least_share=np.minimum(LEAST_SHARE, 0.25 * current / np.maximum(of_pole, 1e-9)),
            vd_normal=vd,
            vdcol=np.array(limits, np.float64).reshape(-1, 3) / 100,
            alpha_min=np.where(rectifier, least, np.minimum(INVERTER_ALPHA_MIN, alpha - 0.1)),
            gamma=least,
            beta_limit=np.where(bools(c.inverter_holds == "beta" for c in records), highest, np.nan),
            gamma_lag_s=floats(c.gamma_lag_s * (c.gamma_lag_s > 1e-3) for c in records),
            current_error=np.radians(floats(c.current_error_deg for c in records)),
            cos_failure=np.cos(np.minimum(np.radians(floats(c.fails_below_deg for c in records)), least / 2)) + 1e-9,
            kp=kp,
            ki=np.where(np.isnan(ki), TYPICAL_RESET_PER_S * kp, ki),
            forced=np.full(count, np.nan),
            failing_s=np.zeros(count),
            target=np.zeros(count),
            shortfall=np.zeros(count),
            own_margin=np.zeros(count),
            error=np.zeros(count),
            wanted=alpha.copy(),
            alpha=alpha,
            vdo=vdo,
            vc=dc.role * vd + dc.r_ohm * start.current_ka,
            power=np.zeros(count, np.complex128),
            exact_q=dc.exact_q,
            base_mva=grid.base_mva,
        )
        line_ka, passing = start.line_ka[: len(dc.lines)], (start.node_kv[dc.anode] - start.node_kv[dc.cathode]) * 1e3
        currents = np.r_[
            np.where(c.bypassed, passing, start.current_ka), line_ka, line_ka, 0 * line_ka, start.electrode_ka
        ]
        self.circuit.conducting[:count] = running | c.bypassed
        self.states = [
            *map(State, np.r_[currents, (start.node_kv[dc.line_from] + start.node_kv[dc.line_to]) / 2 * dc.closed]),
            *map(State, np.where(running, alpha, np.maximum(math.pi / 2, c.alpha_min))),
            *(
                State(value, 1 / (lag_s or model.DEFAULT_LAG_S))
                for value, lag_s in zip(highest, c.gamma_lag_s, strict=True)
            ),
            *(State(value, 1 / model.FAST_FILTER_S) for value in vd * running),
            *(State(value, 1 / model.SLOW_FILTER_S) for value in vd),
            *[State(0.0, 0.0, 0.0, 1.0)] * count,
        ]
        self.state_names = [f"{line}:voltage" for line in dc.lines] + [
            f"{name}:{row}" for row in model.ROWS for name in dc.converters
        ]
        self.switch(topology)

    @property
    def longest_step_s(self) -> float:
        """The time constant of the fastest current loop, with all its converters at 90 degrees and in control.

        An explicit step twice as long is unstable, and high AC voltage or a weak grid speeds the loop up further.
        """
        c, circuit = self.converters, self.circuit
        loops = np.bincount(self.dc.pole, (c.kp * c.vdo + c.rc_ohm) / self._loop_henry)
        halves = circuit.per_henry[self.branches.near]
        resonances = np.sqrt(circuit.per_farad * 2 * halves) / RESONANCE_RAD
        lines = circuit.ohm[self.branches.near] * halves / 2
        return 1 / float(
            np.r_[loops, c.ki / c.kp, resonances, lines[looped_lines(circuit, self.branches)]].max(initial=1)
        )

    def switch(self, topology: Topology) -> None:
        """Follow the switches. Every running pole needs a converter that holds a current, and one that does not."""
        c, self.dc, running = self.converters, topology.dc, topology.running
        c.running[:], c.bypassed[:] = running, self.dc.bypassed(running)
        c.pole[:], c.node[:] = self.dc.pole, topology.converter_node
        self.circuit.conducting[self.branches.near] = self.circuit.conducting[self.branches.far] = self.dc.closed
        c.ordered[:] = self._has_order
        for pole in np.unique(c.pole[running]):
            members = running & (c.pole == pole)
            if not c.ordered[members].any():
                c.ordered[np.flatnonzero(members & (c.role > 0))[0]] = True
            elif c.ordered[members].all():
                c.ordered[np.flatnonzero(members & (c.role < 0))[0]] = False
        c.sets_voltage[:] = ~c.ordered
        for pair in self._handovers:
            if running[pair].all() and np.array_equal(c.ordered[pair], self._has_order[pair]):
                c.sets_voltage[pair] = True, False
        c.share[:] = self._shares(running, c.ordered)
        c.failing_s[~running] = 0
        self.pass_orders()

    def set_order(self, k: int, value: float, by_power: bool) -> None:
        """In MW or kA. An order of the other kind changes the mode, and the ramp goes on from where it is."""
        c = self.converters
        if by_power != c.by_power[k]:
            kv = abs(c.vc[k]) if c.running[k] and abs(c.vc[k]) > 0.5 * c.vd_normal[k] else c.vd_normal[k]
            c.ramped[k] *= kv if by_power else 1 / kv
            c.ramp[k] *= kv if by_power else 1 / kv
        self.stated[k], c.by_power[k] = value, by_power
        self.pass_orders(ramped=True)

    def pass_orders(self, ramped: bool = False) -> None:
        """The poles of a link take over the power of those that have stopped, at once, in the ratio of their own."""
        c, orders = self.converters, self.stated.copy()
        self._started |= c.running
        mw = self.stated * np.where(c.by_power, 1, c.vd_normal) * self._started
        for members in (members for members, on in zip(self._links, self.link_is_on, strict=True) if on):
            if left := mw[members] @ c.running[members]:
                orders[members] *= np.where(c.running[members], mw[members].sum() / left, 1)
        at_once = np.isinf(c.ramp) | ((orders != c.order) & (not ramped))
        c.order[:], c.ramped[at_once] = orders, orders[at_once]
        # An inverter that stands in for the one which takes the rest still takes no more than its own order.
        own_ka = orders / np.where(c.by_power, c.vd_normal, 1)
        c.current_max[:] = np.where(self._has_order & ~c.ordered, np.minimum(own_ka, self._rated_max), self._rated_max)

    def set_fault(self, line: int, position: float, ohm: float | None, x: Floats) -> None:
        """Earth a line through `ohm` at this share of its length, or with None clear it.

        Its capacitance would discharge within a step, so it is left out while the fault lasts.
        """
        circuit, halves = self.circuit, [self.branches.near.start + line, self.branches.far.start + line]
        path, share = self.branches.faults.start + line, np.clip([position, 1 - position], 0.01, 0.99)
        circuit.ohm[halves] = self.dc.line_ohm[line] * share
        circuit.per_henry[halves] = 1 / (line_henry(self.grid)[line] * share)
        circuit.conducting[path] = ohm is not None
        if ohm is None:
            circuit.per_farad[line] = 1e6 / (self.grid.network.dc_lines[line].c_uf or math.inf)
            x[len(circuit.ohm) + line] = circuit.potential[len(self.dc.nodes) + line].real
        else:
            circuit.ohm[path], circuit.per_henry[path] = ohm, 1 / (max(ohm, 0.1) * EARTH_PATH_S)
            circuit.per_farad[line] = 0

    def current_ka(self, x: Floats) -> Floats:
        """Of each converter."""
        return np.maximum(x[: len(self.dc.converters)], 0) * self.converters.running

    def state(self, x: Floats) -> DcState:
        c, count = self.converters, len(self.dc.converters)
        current = self.current_ka(x)
        cosine = np.clip((c.role * c.vc + c.rc_ohm * current) / c.vdo, -1, 1)
        kv = x[len(x) - len(model.ROWS) * count :].reshape(len(model.ROWS), count)[model.SLOW]
        order = np.where(self._has_order, self.stated, np.nan)
        return DcState(
            node_kv=self.circuit.potential.real[: len(self.dc.nodes)].copy(),
            line_ka=np.concatenate((x[self.branches.near], -x[self.branches.far])),
            electrode_ka=x[self.branches.electrodes].copy(),
            current_ka=current,
            p_mw=c.power.real.copy(),
            q_mvar=c.power.imag.copy(),
            angle_rad=np.where((current > 1e-5) & (c.failing_s == 0), np.arccos(cosine), np.nan),
            tap=c.tap.copy(),
            order_mw=np.where(c.by_power, order, order * kv),
            order_ka=np.where(c.by_power, order / kv, order),
        )

    def incidence(self, branches: Ints) -> Floats:
        """Nodes by these branches, for the nodes at which the currents add up to zero."""
        nodes = np.flatnonzero(np.r_[np.ones(len(self.dc.nodes)), self.circuit.per_farad == 0])
        return incidence(self.circuit, nodes, branches)

    def _shares(self, running: Bools, ordered: Bools) -> Floats:
        """The current of each converter for a unit order at each: the others take it as voltage sources behind Rc."""
        dc = self.dc
        terminals = dc.incidence()
        passive = (running & ~ordered) / np.maximum(dc.rc_ohm, 1e-3)
        matrix = dc.conductance(running) + terminals @ (passive[:, None] * terminals.T)
        voltage = np.linalg.lstsq(matrix, terminals * (running & ordered), rcond=1e-13)[0]
        return np.asarray(np.diag(ordered * 1.0) - passive[:, None] * (terminals.T @ voltage), np.float64)
