"""The DC equations of the power flow. The unknowns are the node voltages, then Id and Vdo of each running converter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import bridge
from ..arrays import Floats
from ..state import DcState
from ..topology import Topology


class Linearised(NamedTuple):
    """Values, with their derivatives by the AC voltage of each running converter and then by the DC unknowns."""

    value: Floats
    jacobian: Floats


class DcEquations:
    def __init__(self, topology: Topology, fixed_controls: bool) -> None:
        self.grid, self.dc = topology.grid, topology.grid.dc
        self.running = np.flatnonzero(topology.running)
        self.ac_node = topology.converter_node[self.running]
        self._conductance = self.dc.conductance(topology.running)
        self._incidence = self.dc.incidence()[:, self.running]
        self._nodes, self._count = self._incidence.shape
        # With part of a pole out, the values that the case holds no longer add up, so taps stay as stored.
        short = np.isin(self.dc.pole, self.dc.pole[~topology.running])
        self._held = [
            (k, which, value)
            for k, c in enumerate(self.running)
            for which, value in self._holds(int(c), fixed_controls or bool(short[c]))
        ]

    def start(self) -> Floats:
        """Every converter at a power factor near 0.9, and at its order."""
        dc, running = self.dc, self.running
        vdo = dc.k_kv[running] / dc.tap[running]
        order = np.where(dc.by_power[running], dc.order[running] / (0.9 * vdo), dc.order[running])
        current = np.nan_to_num(order, nan=float(np.nanmax(order, initial=1e-3)))
        stiff = self._conductance + 1e-3 * self._incidence @ self._incidence.T
        voltage = np.linalg.solve(stiff, 1e-3 * self._incidence @ (0.9 * vdo * dc.role[running]))
        return np.concatenate((voltage, current, vdo))

    def demand(self, vm: Floats, y: Floats) -> tuple[Linearised, Linearised]:
        """P and Q that each running converter draws."""
        p, q = ([(k, which, 0.0) for k in range(self._count)] for which in (bridge.ACTIVE, bridge.REACTIVE))
        return self._evaluate(vm, y, p), self._evaluate(vm, y, q)

    def mismatch(self, vm: Floats, y: Floats) -> Linearised:
        """Kirchhoff's current law at each node, then each held value."""
        nodal = np.hstack([np.zeros_like(self._incidence), self._conductance, -self._incidence, 0 * self._incidence])
        held = self._evaluate(vm, y, self._held)
        return Linearised(np.r_[nodal[:, self._count :] @ y, held.value], np.vstack([nodal, held.jacobian]))

    def place(self, equation: int) -> str:
        if equation < self._nodes:
            return f"DC node {self.dc.nodes[equation]}"
        return f"converter {self.dc.converters[self.running[self._held[equation - self._nodes][0]]]}"

    def state(self, vm: Floats, y: Floats) -> DcState:
        dc, node_kv = self.dc, y[: self._nodes]

        def of_all(which: int, blocked: Floats | float) -> Floats:
            values = np.zeros(len(dc.converters)) + blocked
            values[self.running] = self._evaluate(vm, y, [(k, which, 0.0) for k in range(self._count)]).value
            return values

        return DcState(
            node_kv=node_kv,
            line_ka=(node_kv[dc.line_from] - node_kv[dc.line_to]) / dc.line_ohm,
            electrode_ka=node_kv[dc.electrode_node] / dc.electrode_ohm,
            current_ka=of_all(bridge.CURRENT, 0.0),
            p_mw=of_all(bridge.ACTIVE, 0.0),
            q_mvar=of_all(bridge.REACTIVE, 0.0),
            angle_rad=np.arccos(np.clip(of_all(bridge.COSINE, np.nan), -1.0, 1.0)),
            tap=of_all(bridge.TAP, dc.tap),
            order=dc.order,
        )

    def beyond_limits(self, state: DcState) -> str | None:
        """Why a converter cannot work at this solution of the equations, if one cannot."""
        for c in self.running:
            record, name = self.grid.network.converters[c], f"converter {self.dc.converters[c]}"
            least = min(self.dc.angle_min[c], math.radians(record.angle_deg or 90))
            if state.current_ka[c] < 0:
                return f"{name} would have to conduct backwards"
            if state.angle_rad[c] < least - 1e-6:
                return f"{name} would need a control angle below its minimum of {math.degrees(least):g} degrees"
            if record.tap_free and not (record.tap_min_pu or 0) <= state.tap[c] <= (record.tap_max_pu or math.inf):
                return f"{name} would need a tap of {state.tap[c]:.4f}, outside its range"
        return None

    def _holds(self, c: int, fixed_tap: bool) -> list[tuple[int, float]]:
        record = self.grid.network.converters[c]
        held = []
        if record.p_mw is not None:
            held.append((bridge.ACTIVE, self.dc.role[c] * record.p_mw))
        if record.current_a is not None:
            held.append((bridge.CURRENT, self.dc.order[c]))
        if record.angle_deg is not None:
            held.append((bridge.COSINE, math.cos(math.radians(record.angle_deg))))
        if record.vd_kv is not None:
            held.append((bridge.VOLTAGE, record.vd_kv))
        if fixed_tap:
            return [held[0], (bridge.TAP, record.tap_pu)]
        return held if record.tap_free else [*held, (bridge.TAP, record.tap_pu)]

    def _evaluate(self, vm: Floats, y: Floats, wanted: list[tuple[int, int, float]]) -> Linearised:
        dc, count, nodes = self.dc, self._count, self._nodes
        vc = self._incidence.T @ y[:nodes]
        value, jacobian = np.zeros(len(wanted)), np.zeros((len(wanted), count + len(y)))
        for i, (k, which, target) in enumerate(wanted):
            c, current, vdo = self.running[k], nodes + k, nodes + count + k
            found, by_vm, by_vc, by_current, by_vdo = bridge.quantity(
                which, vm[self.ac_node[k]], vc[k], y[current], y[vdo], dc.k_kv[c], dc.rc_ohm[c], dc.role[c], dc.exact_q
            )
            value[i] = found - target
            jacobian[i, [k, count + current, count + vdo]] = by_vm, by_current, by_vdo
            jacobian[i, count : count + nodes] = by_vc * self._incidence[:, k]
        return Linearised(value, jacobian)
