"""HYGOV and HYPI: two governors on a turbine with an inelastic water column.

Tw dq/dt = 1 - h, with the head h = (q / gate)^2        Pm = At h (q - q_no_load) - D gate slip
"""

from __future__ import annotations

import math
from typing import ClassVar

from pydantic import PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import P_REF, PE, PM, SLIP, Governor, Lag, NonzeroLag, State, States, lag_state, state_positions
from .blocks import lag, limit

HYGOV_STATE = state_positions(["flow", "error", "wanted", "servo", "gate"])
HYPI_STATE = state_positions(["flow", "power", "integral", "pilot", "servo", "gate"])
# A gate that starts at no more than this is taken as shut.
SHUT_GATE_PU = 1e-3
MIN_LEAK_PU = 0.01
MAX_HEAD_PU = 10.0


class _Hydro(Governor):
    """The parameters of the turbine, and those that both governors have. `gate_pu_s` limits the gate's speed."""

    derived: ClassVar = {"leak_pu": float}

    tw_s: Positive = 1.5
    at: Positive = 1.2
    d_pu: NotNegative = 0.5
    q_no_load_pu: NotNegative = 0.08
    gate_min_pu: Number = 0.0
    gate_max_pu: Number = 1.0
    gate_pu_s: Positive = 0.2
    r_pu: NotNegative = 0.05
    _leak_pu: float = PrivateAttr(MIN_LEAK_PU)

    def fit_to_step(self, step_s: float) -> None:
        """Fit the lags, and give a shut gate a leak that the step can follow: the water settles in Tw gate / 2."""
        super().fit_to_step(step_s)
        self.tw_s = max(self.tw_s, 40 * step_s)
        self._leak_pu = max(MIN_LEAK_PU, 2 * step_s / self.tw_s)

    @property
    def leak_pu(self) -> float:
        """The least opening that the water column sees."""
        return self._leak_pu

    def gate_at_rest(self, s: Floats) -> tuple[float, float, float]:
        """Return the starting gate, and its lower and upper limits."""
        gate = s[PM] / self.at + self.q_no_load_pu
        if gate > SHUT_GATE_PU:
            self._leak_pu = min(self._leak_pu, gate)
        else:
            self.q_no_load_pu = self._leak_pu - s[PM] / self.at
            gate = self._leak_pu
        return gate, *self.widen_limits(gate, "gate_min_pu", "gate_max_pu")


class Hygov(_Hydro):
    """The parameters of HYGOV.

    The wanted gate is (1 + s Tr) / (r s Tr) / (1 + s Tf) times the speed error, less the droop R on that gate.
    `ts_s` is a further lag of the servo, which PSS/E's model does not have.
    """

    r_temporary_pu: Positive = 0.4
    tr_s: Positive = 6.0
    tf_s: NonzeroLag = 0.05
    tg_s: Lag = 0.3
    ts_s: Lag = 0.0

    def start(self, s: Floats) -> States:
        gate, low, high = self.gate_at_rest(s)
        return {
            HYGOV_STATE.flow: State(gate, low=0.0, high=math.inf),
            HYGOV_STATE.error: lag_state(0.0, self.tf_s),
            HYGOV_STATE.wanted: State(gate, low=low, high=high),
            HYGOV_STATE.servo: lag_state(gate, self.ts_s),
            HYGOV_STATE.gate: lag_state(gate, self.tg_s),
        }


class Hypi(_Hydro):
    """The parameters of HYPI.

    A PI acts on the speed error less the droop R on electrical power. A pilot valve, a gate servo and a gate lag
    follow.
    """

    te_s: Lag = 1.0
    kp: NotNegative = 1.5
    ki_per_s: NotNegative = 0.25
    tp_s: Lag = 0.05
    tv_s: NonzeroLag = 0.2
    tg_s: Lag = 0.2

    def start(self, s: Floats) -> States:
        gate, low, high = self.gate_at_rest(s)
        return {
            HYPI_STATE.flow: State(gate, low=0.0, high=math.inf),
            HYPI_STATE.power: lag_state(s[PE], self.te_s),
            HYPI_STATE.integral: State(gate, low=low, high=high),
            HYPI_STATE.pilot: lag_state(gate, self.tp_s),
            HYPI_STATE.servo: lag_state(gate, self.tv_s, low, high),
            HYPI_STATE.gate: lag_state(gate, self.tg_s),
        }


@equation
def _turbine(gate: float, p: _Hydro, x: Floats, dx: Floats, flow: int, s: Floats) -> None:
    """Set the rate of the state at `flow`, and the turbine's power."""
    head = min((x[flow] / max(gate, p.leak_pu)) ** 2, MAX_HEAD_PU)
    dx[flow] = (1.0 - head) / p.tw_s
    s[PM] = p.at * head * (x[flow] - p.q_no_load_pu) - p.d_pu * gate * s[SLIP]


@equation
def hygov_rates(p: Hygov, x: Floats, dx: Floats, s: Floats) -> None:
    error = p.r_pu * (s[P_REF] / p.at + p.q_no_load_pu - x[HYGOV_STATE.wanted]) - s[SLIP]
    error = lag(error, p.tf_s, x, dx, HYGOV_STATE.error)
    gate_speed = (dx[HYGOV_STATE.error] + error / p.tr_s) / p.r_temporary_pu
    dx[HYGOV_STATE.wanted] = limit(gate_speed, -p.gate_pu_s, p.gate_pu_s)
    servo = lag(x[HYGOV_STATE.wanted], p.ts_s, x, dx, HYGOV_STATE.servo)
    gate = lag(servo, p.tg_s, x, dx, HYGOV_STATE.gate)
    _turbine(gate, p, x, dx, HYGOV_STATE.flow, s)


@equation
def hypi_rates(p: Hypi, x: Floats, dx: Floats, s: Floats) -> None:
    error = p.r_pu * (s[P_REF] - lag(s[PE], p.te_s, x, dx, HYPI_STATE.power)) - s[SLIP]
    dx[HYPI_STATE.integral] = p.ki_per_s * error
    pilot = lag(x[HYPI_STATE.integral] + p.kp * error, p.tp_s, x, dx, HYPI_STATE.pilot)
    dx[HYPI_STATE.servo] = limit((pilot - x[HYPI_STATE.servo]) / p.tv_s, -p.gate_pu_s, p.gate_pu_s)
    gate = lag(x[HYPI_STATE.servo], p.tg_s, x, dx, HYPI_STATE.gate)
    _turbine(gate, p, x, dx, HYPI_STATE.flow, s)
