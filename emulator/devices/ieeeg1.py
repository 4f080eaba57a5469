"""IEEEG1: a steam governor with a rate-limited valve, and up to four turbine stages in a row.

T3 d(valve)/dt = Pref - K (1 + s T2) / (1 + s T1) * slip - valve

Each stage gives its two shares of the power. Both shafts of a cross-compound unit are taken as this machine's.
"""

from __future__ import annotations

from typing import Annotated, ClassVar, NamedTuple

from ...grid.arrays import Floats
from ...grid.errors import InputError
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import P_REF, PM, SLIP, Governor, IfShort, Lag, NonzeroLag, States, lag_state, state_positions
from .blocks import lag, lead_lag, limit

STATE = state_positions(["lead_lag", "valve", "stage1", "stage2", "stage3", "stage4"])


class StageShares(NamedTuple):
    """The share of the turbine's power that each stage gives."""

    stage1: float
    stage2: float
    stage3: float
    stage4: float


class Ieeeg1(Governor):
    """The parameters of IEEEG1. `k1` to `k8` are scaled so that they add up to 1."""

    derived: ClassVar = {"shares": StageShares}

    k: NotNegative = 20.0
    t2_s: NotNegative = 0.0
    t1_s: Annotated[NotNegative, IfShort(lead="t2_s")] = 0.1
    t3_s: NonzeroLag = 0.2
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

    @property
    def _stage_gains(self) -> tuple[float, ...]:
        return self.k1 + self.k2, self.k3 + self.k4, self.k5 + self.k6, self.k7 + self.k8

    @property
    def shares(self) -> StageShares:
        gains = self._stage_gains
        return StageShares(*(gain / sum(gains) for gain in gains))

    def start(self, s: Floats) -> States:
        if not any(self._stage_gains):
            raise InputError("no stage of its turbine has a share of the power")
        self.widen_limits(0.0, "closing_pu_s", "opening_pu_s")
        valve_limits = self.widen_limits(s[PM], "valve_min_pu", "valve_max_pu")
        return {
            STATE.lead_lag: lag_state(s[SLIP], self.t1_s),
            STATE.valve: lag_state(s[PM], self.t3_s, *valve_limits),
            STATE.stage1: lag_state(s[PM], self.t4_s),
            STATE.stage2: lag_state(s[PM], self.t5_s),
            STATE.stage3: lag_state(s[PM], self.t6_s),
            STATE.stage4: lag_state(s[PM], self.t7_s),
        }


@equation
def rates(p: Ieeeg1, x: Floats, dx: Floats, s: Floats) -> None:
    wanted = s[P_REF] - p.k * lead_lag(s[SLIP], p.t2_s, p.t1_s, x, dx, STATE.lead_lag)
    dx[STATE.valve] = limit((wanted - x[STATE.valve]) / p.t3_s, p.closing_pu_s, p.opening_pu_s)
    s[PM] = 0.0
    steam = lag(x[STATE.valve], p.t4_s, x, dx, STATE.stage1)
    s[PM] += p.shares.stage1 * steam
    steam = lag(steam, p.t5_s, x, dx, STATE.stage2)
    s[PM] += p.shares.stage2 * steam
    steam = lag(steam, p.t6_s, x, dx, STATE.stage3)
    s[PM] += p.shares.stage3 * steam
    steam = lag(steam, p.t7_s, x, dx, STATE.stage4)
    s[PM] += p.shares.stage4 * steam
