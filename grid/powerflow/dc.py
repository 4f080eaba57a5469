"""The DC equations of the power flow. The unknowns are the node voltages, then Id and Vdo of each running converter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import bridge
from ..arrays import Floats
from ..state import DcState
from ..topology import Topology

TOLERANCE = 1e-8
MAX_ITERATIONS = 30


class Hold(NamedTuple):
    """Running converter `k` keeps a quantity of `bridge`, plus `per_ka` times its current, at `value`."""

    k: int
    which: int
    value: float = 0.0
    per_ka: float = 0.0


class Linearised(NamedTuple):
    """Values, with their derivatives by the AC voltage of each running converter and then by the DC unknowns."""

    value: Floats
    jacobian: Floats


class DcEquations:
    """`holds` closes the equations, with two for each running converter."""

    def __init__(self, topology: Topology) -> None:
        self.grid, self.dc = topology.grid, topology.dc
        self.running = np.flatnonzero(topology.running)
        self.ac_node = topology.converter_node[self.running]
        self._conductance = self.dc.conductance(topology.running)
        self._incidence = self.dc.incidence()[:, self.running]
        self.nodes, self.count = self._incidence.shape
        self.nodal: Floats = np.hstack([self._conductance, -self._incidence, 0 * self._incidence])
        self.holds: list[Hold] = []
        constants = np.column_stack((self.dc.k_kv, self.dc.rc_ohm, self.dc.r_ohm, self.dc.role))[self.running]
        self._constants: list[Any] = [(*row, self.dc.exact_q) for row in constants.tolist()]

    def start(self) -> Floats:
        """Every converter at a power factor near 0.9, and at its order."""
        dc, running = self.dc, self.running
        vdo = dc.k_kv[running] / dc.tap[running]
        order = np.where(dc.by_power[running], dc.order[running] / (0.9 * vdo), dc.order[running])
        current = np.nan_to_num(order, nan=float(np.nanmax(order, initial=1e-3)))
        stiff = self._conductance + 1e-3 * self._incidence @ self._incidence.T
        voltage = np.linalg.solve(stiff, 1e-3 * self._incidence @ (0.9 * vdo * dc.role[running]))
        return np.concatenate((voltage, current, vdo))

    def of_each(self, vm: Floats, y: Floats, which: int) -> Linearised:
        return self.evaluate(vm, y, [Hold(k, which) for k in range(self.count)])

    def mismatch(self, vm: Floats, y: Floats) -> Linearised:
        """Kirchhoff's current law at each node, then each held value."""
        if not self.count:
            return Linearised(self.nodal @ y, self.nodal)
        held = self.evaluate(vm, y, self.holds)
        nodal = np.hstack([np.zeros_like(self._incidence), self.nodal])
        return Linearised(np.r_[self.nodal @ y, held.value], np.vstack([nodal, held.jacobian]))

    def solve_alone(self, vm: Floats) -> Floats | None:
        """The solution at these AC voltages, if there is one."""
        y = self.start()
        for _ in range(MAX_ITERATIONS):
            value, jacobian = self.mismatch(vm, y)
            if np.all(np.abs(value) < TOLERANCE):
                return y
            try:
                step = np.linalg.solve(jacobian[:, self.count :], -value)
            except np.linalg.LinAlgError:
                break
            vdo = slice(self.nodes + self.count, None)
            y = y + step / max(1.0, float(np.max(-2 * step[vdo] / y[vdo], initial=0)))
        return None

    def place(self, equation: int) -> str:
        if equation < self.nodes:
            return f"DC node {self.dc.nodes[equation]}"
        return self.name(self.holds[equation - self.nodes].k)

    def name(self, k: int) -> str:
        return f"converter {self.dc.converters[self.running[k]]}"

    def state(self, vm: Floats, y: Floats) -> DcState:
        """The orders are those that the converters carry out, which a limit may have cut."""
        dc, node_kv = self.dc, y[: self.nodes]

        def of_all(which: int, blocked: Floats | float) -> Floats:
            values = np.zeros(len(dc.converters)) + blocked
            values[self.running] = self.of_each(vm, y, which).value
            return values

        carried = np.where(dc.by_power, of_all(bridge.DC_POWER, dc.order), of_all(bridge.CURRENT, dc.order))
        order = np.where(np.abs(carried - dc.order) > 1e-6, carried, dc.order)
        kv = of_all(bridge.VOLTAGE, 0.9 * dc.k_kv / dc.tap)
        line_ka = (node_kv[dc.line_from] - node_kv[dc.line_to]) * dc.line_siemens
        return DcState(
            node_kv=node_kv,
            line_ka=np.r_[line_ka, -line_ka],
            electrode_ka=node_kv[dc.electrode_node] / dc.electrode_ohm,
            current_ka=of_all(bridge.CURRENT, 0.0),
            p_mw=of_all(bridge.ACTIVE, 0.0),
            q_mvar=of_all(bridge.REACTIVE, 0.0),
            angle_rad=np.arccos(np.clip(of_all(bridge.COSINE, np.nan), -1.0, 1.0)),
            tap=of_all(bridge.TAP, dc.tap),
            order_mw=np.where(dc.by_power, order, order * kv),
            order_ka=np.where(dc.by_power, order / kv, order),
        )

    def evaluate(self, vm: Floats, y: Floats, wanted: Sequence[Hold]) -> Linearised:
        count, nodes, jacobian = self.count, self.nodes, np.zeros((len(wanted), self.count + len(y)))
        if not wanted:
            return Linearised(np.zeros(0), jacobian)
        # Plain numbers are several times as quick as numpy's, but raise an error where those give NaN.
        vdo = np.where(y[nodes + count :] ** 2 > 1e-200, y[nodes + count :], np.nan)
        at = np.column_stack((vm[self.ac_node], self._incidence.T @ y[:nodes], y[nodes : nodes + count], vdo)).tolist()
        k, _, target, per_ka = (np.array(column) for column in zip(*wanted, strict=True))
        found, by_vm, by_vc, by_current, by_vdo = np.array(
            [bridge.quantity(hold.which, *at[hold.k], *self._constants[hold.k]) for hold in wanted]
        ).T
        rows = np.arange(len(wanted))
        jacobian[rows, k], jacobian[rows, count + nodes + k] = by_vm, by_current + per_ka
        jacobian[rows, 2 * count + nodes + k] = by_vdo
        jacobian[:, count : count + nodes] = by_vc[:, None] * self._incidence.T[k]
        return Linearised(found + per_ka * y[nodes + k] - target, jacobian)
