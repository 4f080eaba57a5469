"""PSS2A: a stabiliser on the integral of accelerating power, as in IEEE 421.5.

a = two washouts / (1 + s T6) * input1        b = Ks2 * two washouts / (1 + s T7) * input2
Vs = Ks1 * two lead-lags * (((1 + s T8) / (1 + s T9)^M)^N * (a + Ks3 b) - b)
"""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import VS, Lag, Short, Stabiliser, States, lag_state
from .blocks import lag, lead_lag, limit, washout
from .stabiliser_inputs import POWER, SPEED, Input, input_at_rest, read_input

_RAMP = 10  # the first state of the ramp-tracking filter


class Pss2a(Stabiliser):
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
    t9_s: Annotated[NotNegative, Short(lead="t8_s")] = 0.1
    ks1: Number = 10.0
    t1_s: NotNegative = 0.2
    t2_s: Annotated[NotNegative, Short(lead="t1_s")] = 0.03
    t3_s: NotNegative = 0.2
    t4_s: Annotated[NotNegative, Short(lead="t3_s")] = 0.03
    vs_min_pu: Number = -0.05
    vs_max_pu: Number = 0.05
    _at_rest: tuple[float, ...] = PrivateAttr(())

    def numbers(self) -> list[float]:
        return [*super().numbers(), *self._at_rest]

    def start(self, s: Floats) -> States:
        (first, one), (second, other) = input_at_rest(self.input1, s), input_at_rest(self.input2, s)
        self._at_rest = (first, second)
        self.admit(0.0, "vs_min_pu", "vs_max_pu")
        names = ("washout1", "washout2", "input1", "washout3", "washout4", "input2", "lead_lag", "lead_lag2")
        times = (self.tw1_s, self.tw2_s, self.t6_s, self.tw3_s, self.tw4_s, self.t7_s, self.t2_s, self.t4_s)
        lags = dict(zip(names, times, strict=True)) | {f"ramp{k + 1}": self.t9_s for k in range(self.m * self.n)}
        return {"transducer1": one, "transducer2": other} | {name: lag_state(0.0, t) for name, t in lags.items()}


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    code1, code2, m, _, tw1, tw2, t6, tw3, tw4, t7, ks2, ks3, t8, t9, ks1, t1, t2, t3, t4, low, high, rest1, rest2 = p
    first = washout(washout(read_input(code1, rest1, x, dx, 0, s), tw1, x, dx, 2), tw2, x, dx, 3)
    second = washout(washout(read_input(code2, rest2, x, dx, 1, s), tw3, x, dx, 5), tw4, x, dx, 6)
    second = lag(ks2 * second, t7, x, dx, 7)
    signal = lag(first, t6, x, dx, 4) + ks3 * second
    for k in range(len(x) - _RAMP):
        signal = lead_lag(signal, t8 if k % int(m) == m - 1 else 0.0, t9, x, dx, _RAMP + k)
    s[VS] = limit(lead_lag(lead_lag(ks1 * (signal - second), t1, t2, x, dx, 8), t3, t4, x, dx, 9), low, high)
