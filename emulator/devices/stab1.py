"""STAB1: a stabiliser on speed.

Vs = K * s Tw / (1 + s Tw) * (1 + s T1) / (1 + s T2) * (1 + s T3) / (1 + s T4) * slip, within a limit.
"""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import SLIP, VS, Needed, Short, Stabiliser, States, lag_state
from .blocks import lead_lag, limit, washout


class Stab1(Stabiliser):
    k: Number = 10.0
    tw_s: Needed = 1.5
    t1_s: NotNegative = 0.2
    t2_s: Annotated[NotNegative, Short(lead="t1_s")] = 0.03
    t3_s: NotNegative = 0.2
    t4_s: Annotated[NotNegative, Short(lead="t3_s")] = 0.03
    vs_max_pu: NotNegative = 0.05

    def start(self, s: Floats) -> States:
        return {
            "washout": lag_state(s[SLIP], self.tw_s),
            "lead_lag": lag_state(0.0, self.t2_s),
            "lead_lag2": lag_state(0.0, self.t4_s),
        }


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    k, tw, t1, t2, t3, t4, most = p
    signal = lead_lag(k * washout(s[SLIP], tw, x, dx, 0), t1, t2, x, dx, 1)
    s[VS] = limit(lead_lag(signal, t3, t4, x, dx, 2), -most, most)
