"""PSS2A: a stabiliser on the integral of accelerating power, as in IEEE 421.5.

a = two washouts / (1 + s T6) * input1        b = Ks2 * two washouts / (1 + s T7) * input2
Vs = Ks1 * two lead-lags * (((1 + s T8) / (1 + s T9)^M)^N * (a + Ks3 b) - b)
"""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field, PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import VS, IfShort, Lag, Stabiliser, States, lag_state, state_positions
from .blocks import lag, lead_lag, limit, washout
from .stabiliser_inputs import POWER, SPEED, Input, input_at_rest, read_input

# `ramp` is the first of the M times N states of the ramp-tracking filter.
STATE = state_positions(
    [
        "transducer1",
        "transducer2",
        "washout1",
        "washout2",
        "input1",
        "washout3",
        "washout4",
        "input2",
        "lead_lag",
        "lead_lag2",
        "ramp",
    ]
)


class Pss2a(Stabiliser):
    """The parameters of PSS2A."""

    derived: ClassVar = {"input1_start": float, "input2_start": float}

    input1: Input = SPEED
    input2: Input = POWER
    m: Annotated[int, Field(ge=0, le=8)] = 5
    n: Annotated[int, Field(ge=0, le=8)] = 1
    tw1_s: Lag = 10.0
    tw2_s: Lag = 10.0
    t6_s: Lag = 0.0
    tw3_s: Lag = 10.0
    tw4_s: Lag = 0.0
    t7_s: Lag = 10.0
    ks2: Number = 1.25
    ks3: Number = 1.0
    t8_s: NotNegative = 0.5
    t9_s: Annotated[NotNegative, IfShort(lead="t8_s")] = 0.1
    ks1: Number = 10.0
    t1_s: NotNegative = 0.2
    t2_s: Annotated[NotNegative, IfShort(lead="t1_s")] = 0.03
    t3_s: NotNegative = 0.2
    t4_s: Annotated[NotNegative, IfShort(lead="t3_s")] = 0.03
    vs_min_pu: Number = -0.05
    vs_max_pu: Number = 0.05
    _input1_start: float = PrivateAttr(0.0)
    _input2_start: float = PrivateAttr(0.0)

    @property
    def input1_start(self) -> float:
        return self._input1_start

    @property
    def input2_start(self) -> float:
        return self._input2_start

    def start(self, s: Floats) -> States:
        self._input1_start, transducer1 = input_at_rest(self.input1, s)
        self._input2_start, transducer2 = input_at_rest(self.input2, s)
        self.widen_limits(0.0, "vs_min_pu", "vs_max_pu")
        return {
            STATE.transducer1: transducer1,
            STATE.transducer2: transducer2,
            STATE.washout1: lag_state(0.0, self.tw1_s),
            STATE.washout2: lag_state(0.0, self.tw2_s),
            STATE.input1: lag_state(0.0, self.t6_s),
            STATE.washout3: lag_state(0.0, self.tw3_s),
            STATE.washout4: lag_state(0.0, self.tw4_s),
            STATE.input2: lag_state(0.0, self.t7_s),
            STATE.lead_lag: lag_state(0.0, self.t2_s),
            STATE.lead_lag2: lag_state(0.0, self.t4_s),
            STATE.ramp: [lag_state(0.0, self.t9_s)] * (self.m * self.n),
        }


@equation
def rates(p: Pss2a, x: Floats, dx: Floats, s: Floats) -> None:
    a = read_input(p.input1, p.input1_start, x, dx, STATE.transducer1, s)
    a = washout(a, p.tw1_s, x, dx, STATE.washout1)
    a = washout(a, p.tw2_s, x, dx, STATE.washout2)
    b = read_input(p.input2, p.input2_start, x, dx, STATE.transducer2, s)
    b = washout(b, p.tw3_s, x, dx, STATE.washout3)
    b = washout(b, p.tw4_s, x, dx, STATE.washout4)
    b = lag(p.ks2 * b, p.t7_s, x, dx, STATE.input2)
    signal = lag(a, p.t6_s, x, dx, STATE.input1) + p.ks3 * b
    for k in range(len(x) - STATE.ramp):
        # The last of every M lags carries the lead.
        lead_s = p.t8_s if k % int(p.m) == p.m - 1 else 0.0
        signal = lead_lag(signal, lead_s, p.t9_s, x, dx, STATE.ramp + k)
    signal = lead_lag(p.ks1 * (signal - b), p.t1_s, p.t2_s, x, dx, STATE.lead_lag)
    signal = lead_lag(signal, p.t3_s, p.t4_s, x, dx, STATE.lead_lag2)
    s[VS] = limit(signal, p.vs_min_pu, p.vs_max_pu)
