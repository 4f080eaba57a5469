"""STAB1: a stabiliser on speed.

Vs = K * s Tw / (1 + s Tw) * (1 + s T1) / (1 + s T2) * (1 + s T3) / (1 + s T4) * slip, within a limit.
"""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import SLIP, VS, IfShort, NonzeroLag, Stabiliser, States, lag_state, state_positions
from .blocks import lead_lag, limit, washout

STATE = state_positions(["washout", "lead_lag", "lead_lag2"])


class Stab1(Stabiliser):
    """The parameters of STAB1."""

    k: Number = 10.0
    tw_s: NonzeroLag = 1.5
    t1_s: NotNegative = 0.2
    t2_s: Annotated[NotNegative, IfShort(lead="t1_s")] = 0.03
    t3_s: NotNegative = 0.2
    t4_s: Annotated[NotNegative, IfShort(lead="t3_s")] = 0.03
    vs_max_pu: NotNegative = 0.05

    def start(self, s: Floats) -> States:
        return {
            STATE.washout: lag_state(s[SLIP], self.tw_s),
            STATE.lead_lag: lag_state(0.0, self.t2_s),
            STATE.lead_lag2: lag_state(0.0, self.t4_s),
        }


@equation
def rates(p: Stab1, x: Floats, dx: Floats, s: Floats) -> None:
    signal = p.k * washout(s[SLIP], p.tw_s, x, dx, STATE.washout)
    signal = lead_lag(signal, p.t1_s, p.t2_s, x, dx, STATE.lead_lag)
    signal = lead_lag(signal, p.t3_s, p.t4_s, x, dx, STATE.lead_lag2)
    s[VS] = limit(signal, -p.vs_max_pu, p.vs_max_pu)
