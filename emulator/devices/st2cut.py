"""ST2CUT: a stabiliser on two inputs. Its cut-off limits count from the starting voltage.

Vs = (K1 / (1 + s T1) * input1 + K2 / (1 + s T2) * input2) * s T3 / (1 + s T4) * three lead-lags
"""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import VS, VT, Lag, Needed, Short, Stabiliser, States, lag_state
from .blocks import lag, lead_lag, limit, washout_or_lag
from .stabiliser_inputs import NOTHING, SPEED, Input, input_at_rest, read_input


class St2cut(Stabiliser):
    input1: Input = SPEED
    input2: Input = NOTHING
    k1: Number = 10.0
    k2: Number = 0.0
    t1_s: Lag = 0.0
    t2_s: Lag = 0.0
    t3_s: NotNegative = 3.0
    t4_s: Needed = 3.0
    t5_s: NotNegative = 0.15
    t6_s: Annotated[NotNegative, Short(lead="t5_s")] = 0.05
    t7_s: NotNegative = 0.15
    t8_s: Annotated[NotNegative, Short(lead="t7_s")] = 0.05
    t9_s: NotNegative = 0.0
    t10_s: Annotated[NotNegative, Short(lead="t9_s")] = 0.0
    vs_min_pu: Number = -0.05
    vs_max_pu: Number = 0.05
    v_cut_low_pu: Number = 0.0
    v_cut_high_pu: Number = 0.0
    _at_rest: tuple[float, ...] = PrivateAttr(())

    def numbers(self) -> list[float]:
        return [*super().numbers(), *self._at_rest]

    def start(self, s: Floats) -> States:
        (first, one), (second, other) = input_at_rest(self.input1, s), input_at_rest(self.input2, s)
        self._at_rest = (first, second, s[VT])
        self.admit(0.0, "vs_min_pu", "vs_max_pu")
        names = ("input1", "input2", "washout", "lead_lag", "lead_lag2", "lead_lag3")
        times = (self.t1_s, self.t2_s, self.t4_s, self.t6_s, self.t8_s, self.t10_s)
        return {"transducer1": one, "transducer2": other} | {
            n: lag_state(0.0, t) for n, t in zip(names, times, strict=True)
        }


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    code1, code2, k1, k2, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, low, high, cut_low, cut_high, rest1, rest2, v0 = p
    signal = lag(k1 * read_input(code1, rest1, x, dx, 0, s), t1, x, dx, 2)
    signal = washout_or_lag(signal + lag(k2 * read_input(code2, rest2, x, dx, 1, s), t2, x, dx, 3), t3, t4, x, dx, 4)
    signal = lead_lag(lead_lag(lead_lag(signal, t5, t6, x, dx, 5), t7, t8, x, dx, 6), t9, t10, x, dx, 7)
    s[VS] = limit(signal, low, high) if (cut_low or -math.inf) <= s[VT] - v0 <= (cut_high or math.inf) else 0.0
