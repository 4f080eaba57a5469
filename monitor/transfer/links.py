"""The DC links in the optimal power flow. Converters hold what they held in the power flow, but for what is freed."""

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
LEAST_CURRENT = 0.1
_ORDERS = (bridge.DC_POWER, bridge.CURRENT)


class Links:
    """The order of a pole is free if the pole `crosses` the border. A tap that steps is free within its angles."""

    def __init__(self, program: Program, state: GridState, vm: Symbols, crosses: Floats) -> None:
        ca, topology = casadi(), state.topology
        self._equations = equations = DcEquations(topology)
        dc, running, self._state = equations.dc, equations.running, state
        self._records = records = [topology.grid.network.converters[c] for c in running]
        self.node, self.steps = equations.ac_node, {}
        self.p_mw = self.q_mvar = ca.SX(0, 1)
        self.moved: Symbols = 0
        self.running = running
        if not records:
            return
        at = np.abs(state.voltage)
        solved = DcModes(equations, False, state.dc.tap).update(at)
        assert solved is not None
        ka, free = state.dc.current_ka[running], np.isin(dc.pole[running], dc.pole[crosses != 0])
        rated = np.array([(record.rated_a or 0) / 1e3 for record in records])
        self._scale = scale = np.r_[dc.base_kv, np.maximum(np.maximum(ka, rated), 0.1), dc.k_kv[running]]
        least = np.r_[
            np.full(equations.nodes, -np.inf), np.minimum(LEAST_CURRENT * np.maximum(rated, ka), 0.9 * ka), 0 * ka
        ]
        most = np.r_[
            np.full(equations.nodes, np.inf), np.where(free, np.maximum(rated, ka), np.inf), np.full(len(ka), np.inf)
        ]
        self._most = most / scale
        y = program.variable("dc", solved / scale, least / scale, self._most) * scale
        vc = ca.mtimes(dc.incidence()[:, running].T, y[: equations.nodes])
        own = [
            (vm[int(self.node[k])], vc[k], y[equations.nodes + k], y[equations.nodes + len(ka) + k])
            for k in range(len(ka))
        ]

        def quantity(k: int, which: int) -> Symbols:
            c = running[k]
            arguments: tuple[Any, ...] = (
                *own[k],
                *(float(a[c]) for a in (dc.k_kv, dc.rc_ohm, dc.r_ohm, dc.role)),
                False,
            )
            return bridge.quantity(which, *arguments)[0]

        stepping = {k for k, record in enumerate(records) if record.angle_max_deg is not None and not record.tap_free}
        holds = [
            hold
            for hold in equations.holds
            if not (free[hold.k] and hold.which in _ORDERS) and not (hold.k in stepping and hold.which == bridge.TAP)
        ]
        held = [
            (quantity(k, which) + per_ka * own[k][2] - value) / max(abs(value), 1) for k, which, value, per_ka in holds
        ]
        nodal = equations.nodal / np.abs(equations.nodal * scale).max(axis=1, keepdims=True).clip(1e-9) * 100
        program.constrain("dc_equations", ca.vertcat(ca.mtimes(ca.sparsify(ca.DM(nodal)), y), *held))

        taps, cosines = (
            ca.vertcat(*(quantity(k, which) for k in range(len(ka)))) for which in (bridge.TAP, bridge.COSINE)
        )
        ranges, now = [tap_range(record) for record in records], np.cos(state.dc.angle_rad[running])
        widest = np.array([math.cos(math.radians(r.angle_max_deg or 90)) for r in records])
        tap, room = state.dc.tap[running], 1e-7
        low, high = np.minimum([r.low for r in ranges], tap), np.maximum([r.high for r in ranges], tap)
        program.constrain("dc_tap", taps, low - room, high + room)
        program.constrain(
            "dc_cosine", cosines, np.minimum(widest, now) - room, np.maximum(np.cos(dc.angle_min[running]), now) + room
        )
        self.steps = {k: ranges[k] for k in stepping}
        self.p_mw = ca.vertcat(*(quantity(k, bridge.ACTIVE) for k in range(len(ka))))
        self.q_mvar = ca.vertcat(
            *(
                _reactive(vc + dc.r_ohm[c] * current, current, vdo, float(dc.rc_ohm[c]), dc.exact_q)
                for c, (_, vc, current, vdo) in zip(running, own, strict=True)
            )
        )
        self.moved = ca.sumsqr((y - solved) / scale) + ca.sumsqr(taps - tap)

    def changes(self, found: dict[str, Floats]) -> dict[int, dict[str, Any]]:
        """To the converters of the case."""
        if not self._records:
            return {}
        state = self._equations.state(found["vm"], found["dc"] * self._scale)
        changes: dict[int, dict[str, Any]] = {}
        for c, record in zip(self.running.tolist(), self._records, strict=True):
            changes[c] = {"tap_pu": round(float(state.tap[c]), 9)}
            ratio = state.order_mw[c] / max(self._state.dc.order_mw[c], 1e-9)
            if record.p_mw is not None:
                changes[c]["p_mw"] = record.p_mw * ratio
            elif record.current_a is not None:
                changes[c]["current_a"] = record.current_a * state.order_ka[c] / max(self._state.dc.order_ka[c], 1e-9)
        return changes

    def binding(self, found: dict[str, Floats]) -> list[str]:
        full = np.flatnonzero(self._most - found["dc"] < 1e-4) - self._equations.nodes if self._records else ()
        return [f"{self._equations.name(k)} at its greatest current" for k in full]


def _reactive(vb: Symbols, current: Symbols, vdo: Symbols, rc: float, exact: bool) -> Symbols:
    """As `bridge.reactive`, whose branches take no symbols."""
    ca, c, e = casadi(), vb / vdo, rc * current / vdo

    def area(cosine: Symbols) -> Symbols:
        u = ca.fmin(ca.fmax(cosine, -1 + 1e-9), 1 - 1e-9)
        return (u * ca.sqrt(1 - u**2) + ca.asin(u)) / 2

    if exact and rc > 0:
        return vdo**2 * (area(c + e) - area(c - e)) / (2 * rc)
    return vdo * current * ca.sqrt(ca.fmax(1 - c**2, 1e-8))
