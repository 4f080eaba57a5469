"""Models the HVDC links in the optimal power flow.

Converters hold what they held in the power flow, except for the orders and taps that are freed.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...grid import bridge
from ...grid.arrays import Floats
from ...grid.powerflow.dc import DcEquations
from ...grid.powerflow.dc_modes import DcModes
from ...grid.state import GridState
from ...grid.telemetry.ranges import tap_range
from .program import Program, Symbols, casadi

# A converter's current may not fall under this share of its rating, or of its present value.
MIN_CURRENT_SHARE = 0.1
_ORDERS = (bridge.DC_POWER, bridge.CURRENT)


class Links:
    """The variables and constraints of the DC network.

    The order of a pole is free if the pole `crosses` the interface. A tap that steps is free within its converter's
    range of angles. `p_mw` and `q_mvar` are what the running converters draw at `node`, and `moved` is the squared
    distance from the starting point.
    """

    def __init__(self, program: Program, state: GridState, vm: Symbols, crosses: Floats) -> None:
        ca = casadi()
        topology = state.topology
        equations = DcEquations(topology)
        self._equations = equations
        dc = equations.dc
        running = equations.running
        self._state = state
        records = [topology.grid.network.converters[converter] for converter in running]
        self._records = records
        self.node = equations.ac_node
        self.steps = {}
        self.p_mw = ca.SX(0, 1)
        self.q_mvar = ca.SX(0, 1)
        self.moved: Symbols = 0
        self.running = running
        if not records:
            return
        start_vm = np.abs(state.voltage)
        solved = DcModes(equations, False, state.dc.tap).update(start_vm)
        assert solved is not None
        current_ka = state.dc.current_ka[running]
        has_free_order = np.isin(dc.pole[running], dc.pole[crosses != 0])
        rated_ka = np.array([(record.rated_a or 0) / 1e3 for record in records])
        scale = np.r_[dc.base_kv, np.maximum(np.maximum(current_ka, rated_ka), 0.1), dc.no_load_kv[running]]
        self._scale = scale
        # The variables are the DC node voltages, the converters' currents, and their no-load voltages.
        lower = np.r_[
            np.full(equations.dc_node_count, -np.inf),
            np.minimum(MIN_CURRENT_SHARE * np.maximum(rated_ka, current_ka), 0.9 * current_ka),
            0 * current_ka,
        ]
        upper = np.r_[
            np.full(equations.dc_node_count, np.inf),
            np.where(has_free_order, np.maximum(rated_ka, current_ka), np.inf),
            np.full(len(current_ka), np.inf),
        ]
        self._upper = upper / scale
        y = program.variable("dc", solved / scale, lower / scale, self._upper) * scale
        vc = ca.mtimes(dc.incidence()[:, running].T, y[: equations.dc_node_count])
        # The state of each converter: its AC voltage, DC voltage, current and no-load voltage.
        converter_state = [
            (
                vm[int(self.node[k])],
                vc[k],
                y[equations.dc_node_count + k],
                y[equations.dc_node_count + len(current_ka) + k],
            )
            for k in range(len(current_ka))
        ]

        def quantity(k: int, which: int) -> Symbols:
            """Return one quantity of the bridge equations for the k-th running converter, as an expression."""
            converter = running[k]
            arguments: tuple[Any, ...] = (
                *converter_state[k],
                *(float(values[converter]) for values in (dc.no_load_kv, dc.rc_ohm, dc.r_ohm, dc.mode_sign)),
                False,
            )
            return bridge.quantity(which, *arguments)[0]

        # The DC network's equations, and the control targets that stay in force.
        stepping = {k for k, record in enumerate(records) if record.angle_max_deg is not None and not record.tap_free}
        holds = [
            hold
            for hold in equations.holds
            if not (has_free_order[hold.running_converter] and hold.which in _ORDERS)
            and not (hold.running_converter in stepping and hold.which == bridge.TAP)
        ]
        residuals = [
            (quantity(k, which) + per_ka * converter_state[k][2] - value) / max(abs(value), 1)
            for k, which, value, per_ka in holds
        ]
        nodal = equations.nodal / np.abs(equations.nodal * scale).max(axis=1, keepdims=True).clip(1e-9) * 100
        program.constrain("dc_equations", ca.vertcat(ca.mtimes(ca.sparsify(ca.DM(nodal)), y), *residuals))

        # Taps and angles keep to their ranges, which are widened to include the starting point.
        taps = ca.vertcat(*(quantity(k, bridge.TAP) for k in range(len(current_ka))))
        cosines = ca.vertcat(*(quantity(k, bridge.COSINE) for k in range(len(current_ka))))
        ranges = [tap_range(record) for record in records]
        start_cosine = np.cos(state.dc.angle_rad[running])
        min_cosine = np.array([math.cos(math.radians(entry.angle_max_deg or 90)) for entry in records])
        tap = state.dc.tap[running]
        tolerance = 1e-7
        low = np.minimum([entry.low for entry in ranges], tap)
        high = np.maximum([entry.high for entry in ranges], tap)
        program.constrain("dc_tap", taps, low - tolerance, high + tolerance)
        program.constrain(
            "dc_cosine",
            cosines,
            np.minimum(min_cosine, start_cosine) - tolerance,
            np.maximum(np.cos(dc.angle_min_rad[running]), start_cosine) + tolerance,
        )
        self.steps = {k: ranges[k] for k in stepping}
        self.p_mw = ca.vertcat(*(quantity(k, bridge.ACTIVE) for k in range(len(current_ka))))
        self.q_mvar = ca.vertcat(
            *(
                _reactive(vc + dc.r_ohm[converter] * current, current, vdo, float(dc.rc_ohm[converter]), dc.exact_q)
                for converter, (_, vc, current, vdo) in zip(running, converter_state, strict=True)
            )
        )
        self.moved = ca.sumsqr((y - solved) / scale) + ca.sumsqr(taps - tap)

    def changes(self, solution: dict[str, Floats]) -> dict[int, dict[str, Any]]:
        """Return the changes to the case's converters that reproduce a solution."""
        if not self._records:
            return {}
        state = self._equations.state(solution["vm"], solution["dc"] * self._scale)
        changes: dict[int, dict[str, Any]] = {}
        for converter, record in zip(self.running.tolist(), self._records, strict=True):
            changes[converter] = {"tap_pu": round(float(state.tap[converter]), 9)}
            ratio = state.order_mw[converter] / max(self._state.dc.order_mw[converter], 1e-9)
            if record.p_mw is not None:
                changes[converter]["p_mw"] = record.p_mw * ratio
            elif record.current_a is not None:
                changes[converter]["current_a"] = (
                    record.current_a * state.order_ka[converter] / max(self._state.dc.order_ka[converter], 1e-9)
                )
        return changes

    def binding(self, solution: dict[str, Floats]) -> list[str]:
        """Describe the converters that a solution has at their current limit."""
        if not self._records:
            return []
        at_limit = np.flatnonzero(self._upper - solution["dc"] < 1e-4) - self._equations.dc_node_count
        return [f"converter {self._equations.converter_id(k)} at its greatest current" for k in at_limit]


def _reactive(vb: Symbols, current: Symbols, vdo: Symbols, rc: float, exact: bool) -> Symbols:
    """Return a converter's reactive power as `bridge.reactive` does, whose branches cannot take symbols."""
    ca = casadi()
    c = vb / vdo
    e = rc * current / vdo

    def area(cosine: Symbols) -> Symbols:
        u = ca.fmin(ca.fmax(cosine, -1 + 1e-9), 1 - 1e-9)
        return (u * ca.sqrt(1 - u**2) + ca.asin(u)) / 2

    if exact and rc > 0:
        return vdo**2 * (area(c + e) - area(c - e)) / (2 * rc)
    return vdo * current * ca.sqrt(ca.fmax(1 - c**2, 1e-8))
