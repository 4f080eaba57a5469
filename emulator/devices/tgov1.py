"""TGOV1: a droop governor and turbine. Pm = (1 + s T2) / (1 + s T3) * valve - Dt slip, with a limited valve lag."""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import P_REF, PM, SLIP, Governor, IfShort, Lag, States, lag_state, state_positions
from .blocks import lag, lead_lag, limit

STATE = state_positions(["valve", "turbine"])


class Tgov1(Governor):
    """The parameters of TGOV1."""

    r_pu: Positive = 0.05
    t1_s: Lag = 0.3
    t2_s: NotNegative = 2.1
    t3_s: Annotated[NotNegative, IfShort(lead="t2_s")] = 7.0
    dt_pu: NotNegative = 0.0
    valve_min_pu: Number = 0.0
    valve_max_pu: Number = 1.0

    def fit_to_step(self, step_s: float) -> None:
        """Fit the lags. With both short, the lead acts as inertia, in a loop that must be slower than the step."""
        super().fit_to_step(step_s)
        if self.t3_s:
            least_s = 0.25 * self.t2_s / self.r_pu * step_s**2 / (step_s + self.t1_s)
            self.t3_s = max(self.t3_s, min(self.t2_s, least_s))

    def start(self, s: Floats) -> States:
        valve_limits = self.widen_limits(s[PM], "valve_min_pu", "valve_max_pu")
        return {
            STATE.valve: lag_state(s[PM], self.t1_s, *valve_limits),
            STATE.turbine: lag_state(s[PM], self.t3_s),
        }


@equation
def rates(p: Tgov1, x: Floats, dx: Floats, s: Floats) -> None:
    valve = lag(s[P_REF] - s[SLIP] / p.r_pu, p.t1_s, x, dx, STATE.valve)
    valve = limit(valve, p.valve_min_pu, p.valve_max_pu)
    s[PM] = lead_lag(valve, p.t2_s, p.t3_s, x, dx, STATE.turbine) - p.dt_pu * s[SLIP]
