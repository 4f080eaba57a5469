"""IEEEG1: a steam governor with a rate-limited valve, and up to four turbine stages in a row.

T3 d(valve)/dt = Pref - K (1 + s T2) / (1 + s T1) * slip - valve

Each stage gives its two shares of the power. Both shafts of a cross-compound unit are taken as this machine's.
"""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.errors import InputError
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import P_REF, PM, SLIP, Governor, Lag, Needed, Short, States, lag_state
from .blocks import lag, lead_lag, limit


class Ieeeg1(Governor):
    k: NotNegative = 20.0
    t2_s: NotNegative = 0.0
    t1_s: Annotated[NotNegative, Short(lead="t2_s")] = 0.1
    t3_s: Needed = 0.2
    closing_pu_s: Number = -1.0
    opening_pu_s: Number = 0.1
    valve_min_pu: Number = 0.0
    valve_max_pu: Number = 1.0
    t4_s: Lag = 0.3
    t5_s: Lag = 7.0
    t6_s: Lag = 0.5
    t7_s: Lag = 0.0
    k1: NotNegative = 0.3
    k3: NotNegative = 0.4
    k5: NotNegative = 0.3
    k7: NotNegative = 0.0
    k2: NotNegative = 0.0
    k4: NotNegative = 0.0
    k6: NotNegative = 0.0
    k8: NotNegative = 0.0

    def numbers(self) -> list[float]:
        shares = (self.k1 + self.k2, self.k3 + self.k4, self.k5 + self.k6, self.k7 + self.k8)
        return [*super().numbers()[:12], *(share / sum(shares) for share in shares)]

    def start(self, s: Floats) -> States:
        if not any(super().numbers()[12:]):
            raise InputError("no stage of its turbine has a share of the power")
        self.admit(0.0, "closing_pu_s", "opening_pu_s")
        valve = lag_state(s[PM], self.t3_s, *self.admit(s[PM], "valve_min_pu", "valve_max_pu"))
        stages = {
            f"stage{k}": lag_state(s[PM], t) for k, t in enumerate((self.t4_s, self.t5_s, self.t6_s, self.t7_s), 1)
        }
        return {"lead_lag": lag_state(s[SLIP], self.t1_s), "valve": valve, **stages}


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    k, t2, t1, t3, closing, opening = p[0], p[1], p[2], p[3], p[4], p[5]
    dx[1] = limit((s[P_REF] - k * lead_lag(s[SLIP], t2, t1, x, dx, 0) - x[1]) / t3, closing, opening)
    steam, s[PM] = x[1], 0.0
    for stage in range(4):
        steam = lag(steam, p[8 + stage], x, dx, 2 + stage)
        s[PM] += p[12 + stage] * steam
