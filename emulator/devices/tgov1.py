"""TGOV1: a droop governor and turbine. Pm = (1 + s T2) / (1 + s T3) * valve - Dt slip, with a limited valve lag."""

from __future__ import annotations

from typing import ClassVar

from ...grid.arrays import Floats
from ...grid.compiled import equation
from ...grid.schema import NotNegative, Number, Positive
from .base import P_REF, PM, SLIP, Parameters, State, lag, lag_state, lead_lag, limit


class Tgov1(Parameters):
    slot: ClassVar[str] = "governor"

    r_pu: Positive = 0.05
    t1_s: NotNegative = 0.3
    t2_s: NotNegative = 2.1
    t3_s: NotNegative = 7.0
    dt_pu: NotNegative = 0.0
    valve_min_pu: Number = 0.0
    valve_max_pu: Number = 1.0

    def start(self, s: Floats) -> list[State]:
        valve = lag_state(s[PM], self.t1_s, (self.valve_min_pu, self.valve_max_pu), "a valve position")
        return [valve, lag_state(s[PM], self.t3_s)]


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    droop, t1, t2, t3, damping, low, high = p
    valve = limit(lag(s[P_REF] - s[SLIP] / droop, t1, x, dx, 0), low, high)
    s[PM] = lead_lag(valve, t2, t3, x, dx, 1) - damping * s[SLIP]
