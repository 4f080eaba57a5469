"""TGOV1: a droop governor and turbine. Pm = (1 + s T2) / (1 + s T3) * valve - Dt slip, with a limited valve lag."""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import P_REF, PM, SLIP, Governor, Lag, Short, States, lag_state
from .blocks import lag, lead_lag, limit


class Tgov1(Governor):
    r_pu: Positive = 0.05
    t1_s: Lag = 0.3
    t2_s: NotNegative = 2.1
    t3_s: Annotated[NotNegative, Short(lead="t2_s")] = 7.0
    dt_pu: NotNegative = 0.0
    valve_min_pu: Number = 0.0
    valve_max_pu: Number = 1.0

    def resolve(self, step_s: float) -> None:
        """With both lags short, the lead acts as inertia, in a loop that must be slower than the step."""
        super().resolve(step_s)
        if self.t3_s:
            least_s = 0.25 * self.t2_s / self.r_pu * step_s**2 / (step_s + self.t1_s)
            self.t3_s = max(self.t3_s, min(self.t2_s, least_s))

    def start(self, s: Floats) -> States:
        valve = lag_state(s[PM], self.t1_s, *self.admit(s[PM], "valve_min_pu", "valve_max_pu"))
        return {"valve": valve, "turbine": lag_state(s[PM], self.t3_s)}


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    droop, t1, t2, t3, damping, low, high = p
    valve = limit(lag(s[P_REF] - s[SLIP] / droop, t1, x, dx, 0), low, high)
    s[PM] = lead_lag(valve, t2, t3, x, dx, 1) - damping * s[SLIP]
