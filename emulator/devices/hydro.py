"""HYGOV and HYPI: two governors on a turbine with an inelastic water column.

Tw dq/dt = 1 - h, with the head h = (q / gate)^2        Pm = At h (q - q_no_load) - D gate slip
"""

from __future__ import annotations

import math

from pydantic import PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import P_REF, PE, PM, SLIP, Governor, Lag, Needed, State, States, lag_state
from .blocks import lag, limit


class _Hydro(Governor):
    tw_s: Positive = 1.5
    at: Positive = 1.2
    d_pu: NotNegative = 0.5
    q_no_load_pu: NotNegative = 0.08
    gate_min_pu: Number = 0.0
    gate_max_pu: Number = 1.0
    gate_pu_s: Positive = 0.2
    r_pu: NotNegative = 0.05
    _least_gate: float = PrivateAttr(0.01)

    def resolve(self, step_s: float) -> None:
        """The water column settles in Tw gate / 2, so a shut gate keeps a leak that the step can follow."""
        super().resolve(step_s)
        self.tw_s = max(self.tw_s, 40 * step_s)
        self._least_gate = max(0.01, 2 * step_s / self.tw_s)

    def numbers(self) -> list[float]:
        return [self._least_gate, *super().numbers()]

    def at_rest(self, s: Floats) -> tuple[float, float, float]:
        """The gate, and its limits."""
        gate = s[PM] / self.at + self.q_no_load_pu
        self._least_gate = min(self._least_gate, gate) if gate > 1e-3 else self._least_gate
        if gate <= 1e-3:
            self.q_no_load_pu, gate = self._least_gate - s[PM] / self.at, self._least_gate
        return gate, *self.admit(gate, "gate_min_pu", "gate_max_pu")


class Hygov(_Hydro):
    """The wanted gate is (1 + s Tr) / (r s Tr) / (1 + s Tf) times the speed error, less the droop R on that gate.

    `ts_s` is a further lag of the servo, which PSS/E's model does not have.
    """

    r_temporary_pu: Positive = 0.4
    tr_s: Positive = 6.0
    tf_s: Needed = 0.05
    tg_s: Lag = 0.3
    ts_s: Lag = 0.0

    def start(self, s: Floats) -> States:
        gate, low, high = self.at_rest(s)
        return {
            "flow": State(gate, 0.0, 0.0, math.inf),
            "error": lag_state(0.0, self.tf_s),
            "wanted": State(gate, 0.0, low, high),
            "servo": lag_state(gate, self.ts_s),
            "gate": lag_state(gate, self.tg_s),
        }


class Hypi(_Hydro):
    """A PI on the speed error less the droop R on electrical power, then a pilot valve, a gate servo and a gate lag."""

    te_s: Lag = 1.0
    kp: NotNegative = 1.5
    ki_per_s: NotNegative = 0.25
    tp_s: Lag = 0.05
    tv_s: Needed = 0.2
    tg_s: Lag = 0.2

    def start(self, s: Floats) -> States:
        gate, low, high = self.at_rest(s)
        return {
            "flow": State(gate, 0.0, 0.0, math.inf),
            "power": lag_state(s[PE], self.te_s),
            "integral": State(gate, 0.0, low, high),
            "pilot": lag_state(gate, self.tp_s),
            "servo": lag_state(gate, self.tv_s, low, high),
            "gate": lag_state(gate, self.tg_s),
        }


@equation
def _turbine(gate: float, p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    least_gate, tw, at, damping, no_load = p[0], p[1], p[2], p[3], p[4]
    head = min((x[0] / max(gate, least_gate)) ** 2, 10.0)
    dx[0] = (1.0 - head) / tw
    s[PM] = at * head * (x[0] - no_load) - damping * gate * s[SLIP]


@equation
def hygov_rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    _, _, at, _, no_load, _, _, fastest, droop, temporary, tr, tf, tg, ts = p
    error = lag(droop * (s[P_REF] / at + no_load - x[2]) - s[SLIP], tf, x, dx, 1)
    dx[2] = limit((dx[1] + error / tr) / temporary, -fastest, fastest)
    _turbine(lag(lag(x[2], ts, x, dx, 3), tg, x, dx, 4), p, x, dx, s)


@equation
def hypi_rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    _, _, _, _, _, _, _, fastest, droop, te, kp, ki, tp, tv, tg = p
    error = droop * (s[P_REF] - lag(s[PE], te, x, dx, 1)) - s[SLIP]
    dx[2] = ki * error
    dx[4] = limit((lag(x[2] + kp * error, tp, x, dx, 3) - x[4]) / tv, -fastest, fastest)
    _turbine(lag(x[4], tg, x, dx, 5), p, x, dx, s)
