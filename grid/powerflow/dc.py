"""The DC equations of the power flow.

Their unknowns, `y`, are the voltage of each DC node, then Id of each running converter, and then Vdo of each. `vm` is
the AC voltage of every node. `bridge.py` defines the symbols.
"""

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
# The ratio Vc / Vdo of a converter in normal operation.
TYPICAL_POWER_FACTOR = 0.9
# The starting current where no running converter has an order.
LEAST_START_KA = 1e-3
# For the starting voltages, each converter is a voltage source behind this conductance.
START_SOURCE_SIEMENS = 1e-3
# A converter that is further than this from its order, in MW or kA, is carrying out a reduced one.
ORDER_TOLERANCE = 1e-6
# A Vdo whose square is below this cannot be divided by.
MIN_VDO_SQUARED = 1e-200


class Hold(NamedTuple):
    """One control equation: `running_converter` keeps a quantity, plus `per_ka` times its current, at `value`.

    `which` is one of the quantities of `bridge.py`.
    """

    running_converter: int
    which: int
    value: float = 0.0
    per_ka: float = 0.0


class Linearised(NamedTuple):
    """Values, with their derivatives by the AC voltage of each running converter and then by the DC unknowns."""

    value: Floats
    jacobian: Floats


class DcEquations:
    """Kirchhoff's current law at each DC node, and two control equations for each running converter.

    Attributes:
        running: The index, among all converters, of each one that runs.
        ac_node: By running converter, its AC node.
        dc_node_count, running_count, unknown_count: The number of DC nodes, of running converters, and of unknowns.
        nodal: The matrix of Kirchhoff's law, which is `nodal @ y = 0`.
        holds: The control equations, which `DcModes` sets.
    """

    def __init__(self, topology: Topology) -> None:
        self.grid = topology.grid
        self.dc = topology.dc
        self.running = np.flatnonzero(topology.running)
        self.ac_node = topology.converter_node[self.running]
        self._conductance = self.dc.conductance(topology.running)
        self._incidence = self.dc.incidence()[:, self.running]
        self.dc_node_count, self.running_count = self._incidence.shape
        self.unknown_count = self.dc_node_count + 2 * self.running_count
        self.nodal: Floats = np.hstack([self._conductance, -self._incidence, 0 * self._incidence])
        self.holds: list[Hold] = []
        # By running converter, the last arguments of `bridge.quantity`.
        constants = np.column_stack((self.dc.no_load_kv, self.dc.rc_ohm, self.dc.r_ohm, self.dc.mode_sign))[
            self.running
        ]
        self._constants: list[Any] = [(*row, self.dc.exact_q) for row in constants.tolist()]

    def start(self) -> Floats:
        """Return starting values of the unknowns, with every converter near a typical power factor and at its order."""
        dc = self.dc
        running = self.running
        vdo = dc.no_load_kv[running] / dc.tap[running]
        typical_kv = TYPICAL_POWER_FACTOR * vdo
        order_ka = np.where(dc.by_power[running], dc.order[running] / typical_kv, dc.order[running])
        current = np.nan_to_num(order_ka, nan=float(np.nanmax(order_ka, initial=LEAST_START_KA)))
        sources = START_SOURCE_SIEMENS * self._incidence
        conductance = self._conductance + sources @ self._incidence.T
        node_kv = np.linalg.solve(conductance, sources @ (typical_kv * dc.mode_sign[running]))
        return np.concatenate((node_kv, current, vdo))

    def quantity(self, vm: Floats, y: Floats, which: int) -> Linearised:
        """Return one of the quantities of `bridge.py` for every running converter."""
        return self.evaluate(vm, y, [Hold(k, which) for k in range(self.running_count)])

    def mismatch(self, vm: Floats, y: Floats) -> Linearised:
        """Return the mismatch of Kirchhoff's current law at each node, and then of each control equation."""
        if not self.running_count:
            return Linearised(self.nodal @ y, self.nodal)
        held = self.evaluate(vm, y, self.holds)
        nodal_jacobian = np.hstack([np.zeros_like(self._incidence), self.nodal])
        return Linearised(np.r_[self.nodal @ y, held.value], np.vstack([nodal_jacobian, held.jacobian]))

    def solve_alone(self, vm: Floats) -> Floats | None:
        """Return the DC solution at fixed AC voltages, or None if none is found."""
        y = self.start()
        vdo = slice(self.dc_node_count + self.running_count, None)
        for _ in range(MAX_ITERATIONS):
            mismatch, jacobian = self.mismatch(vm, y)
            if np.all(np.abs(mismatch) < TOLERANCE):
                return y
            try:
                step = np.linalg.solve(jacobian[:, self.running_count :], -mismatch)
            except np.linalg.LinAlgError:
                break
            # The step is shortened so that it takes away at most half of any Vdo.
            y = y + step / max(1.0, float(np.max(-2 * step[vdo] / y[vdo], initial=0)))
        return None

    def equation_name(self, equation: int) -> str:
        """Return the DC node or the converter that an equation belongs to, for a message."""
        if equation < self.dc_node_count:
            return f"DC node {self.dc.nodes[equation]}"
        return f"converter {self.converter_id(self.holds[equation - self.dc_node_count].running_converter)}"

    def converter_id(self, k: int) -> str:
        """Return the id of running converter `k`."""
        return str(self.dc.converters[self.running[k]])

    def state(self, vm: Floats, y: Floats) -> DcState:
        """Return the state at a solution. Its orders are those that are carried out, which a limit may have cut."""
        dc = self.dc
        node_kv = y[: self.dc_node_count]

        def by_converter(which: int, if_blocked: Floats | float) -> Floats:
            values = np.zeros(len(dc.converters)) + if_blocked
            values[self.running] = self.quantity(vm, y, which).value
            return values

        carried = np.where(dc.by_power, by_converter(bridge.DC_POWER, dc.order), by_converter(bridge.CURRENT, dc.order))
        order = np.where(np.abs(carried - dc.order) > ORDER_TOLERANCE, carried, dc.order)
        converter_kv = by_converter(bridge.VOLTAGE, if_blocked=TYPICAL_POWER_FACTOR * dc.no_load_kv / dc.tap)
        line_ka = (node_kv[dc.line_from] - node_kv[dc.line_to]) * dc.line_siemens
        return DcState(
            node_kv=node_kv,
            line_ka=np.r_[line_ka, -line_ka],
            electrode_ka=node_kv[dc.electrode_node] / dc.electrode_ohm,
            current_ka=by_converter(bridge.CURRENT, if_blocked=0.0),
            p_mw=by_converter(bridge.ACTIVE, if_blocked=0.0),
            q_mvar=by_converter(bridge.REACTIVE, if_blocked=0.0),
            angle_rad=np.arccos(np.clip(by_converter(bridge.COSINE, if_blocked=np.nan), -1.0, 1.0)),
            tap=by_converter(bridge.TAP, if_blocked=dc.tap),
            order_mw=np.where(dc.by_power, order, order * converter_kv),
            order_ka=np.where(dc.by_power, order / converter_kv, order),
        )

    def evaluate(self, vm: Floats, y: Floats, holds: Sequence[Hold]) -> Linearised:
        """Return the mismatch of each of these control equations."""
        count = self.running_count
        nodes = self.dc_node_count
        jacobian = np.zeros((len(holds), count + len(y)))
        if not holds:
            return Linearised(np.zeros(0), jacobian)
        vc = self._incidence.T @ y[:nodes]
        current = y[nodes : nodes + count]
        # Plain numbers are several times as quick as numpy's, but raise an error where those give NaN.
        vdo = np.where(y[nodes + count :] ** 2 > MIN_VDO_SQUARED, y[nodes + count :], np.nan)
        variables = np.column_stack((vm[self.ac_node], vc, current, vdo)).tolist()
        converter, _, target, per_ka = (np.array(column) for column in zip(*holds, strict=True))
        value, by_vm, by_vc, by_current, by_vdo = np.array(
            [
                bridge.quantity(
                    hold.which, *variables[hold.running_converter], *self._constants[hold.running_converter]
                )
                for hold in holds
            ]
        ).T
        rows = np.arange(len(holds))
        jacobian[rows, converter] = by_vm
        jacobian[:, count : count + nodes] = by_vc[:, None] * self._incidence.T[converter]
        jacobian[rows, count + nodes + converter] = by_current + per_ka
        jacobian[rows, 2 * count + nodes + converter] = by_vdo
        return Linearised(value + per_ka * current[converter] - target, jacobian)
