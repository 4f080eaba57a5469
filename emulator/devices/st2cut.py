"""ST2CUT: a stabiliser on two inputs. Its cut-off limits count from the starting voltage.

Vs = (K1 / (1 + s T1) * input1 + K2 / (1 + s T2) * input2) * s T3 / (1 + s T4) * three lead-lags
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar, NamedTuple

from pydantic import PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import VS, VT, IfShort, Lag, NonzeroLag, Stabiliser, States, lag_state, state_positions
from .blocks import lag, lead_lag, limit, washout_or_lag
from .stabiliser_inputs import NOTHING, SPEED, Input, input_at_rest, read_input

STATE = state_positions(
    ["transducer1", "transducer2", "input1", "input2", "washout", "lead_lag", "lead_lag2", "lead_lag3"]
)


class StartValues(NamedTuple):
    """The two inputs and the terminal voltage at the start."""

    input1: float = 0.0
    input2: float = 0.0
    vt: float = 0.0


class St2cut(Stabiliser):
    """The parameters of ST2CUT. A cut-off limit of 0 means that there is none."""

    derived: ClassVar = {"at_start": StartValues}

    input1: Input = SPEED
    input2: Input = NOTHING
    k1: Number = 10.0
    k2: Number = 0.0
    t1_s: Lag = 0.0
    t2_s: Lag = 0.0
    t3_s: NotNegative = 3.0
    t4_s: NonzeroLag = 3.0
    t5_s: NotNegative = 0.15
    t6_s: Annotated[NotNegative, IfShort(lead="t5_s")] = 0.05
    t7_s: NotNegative = 0.15
    t8_s: Annotated[NotNegative, IfShort(lead="t7_s")] = 0.05
    t9_s: NotNegative = 0.0
    t10_s: Annotated[NotNegative, IfShort(lead="t9_s")] = 0.0
    vs_min_pu: Number = -0.05
    vs_max_pu: Number = 0.05
    v_cut_low_pu: Number = 0.0
    v_cut_high_pu: Number = 0.0
    _at_start: StartValues = PrivateAttr(StartValues())

    @property
    def at_start(self) -> StartValues:
        return self._at_start

    def start(self, s: Floats) -> States:
        input1, transducer1 = input_at_rest(self.input1, s)
        input2, transducer2 = input_at_rest(self.input2, s)
        self._at_start = StartValues(input1, input2, s[VT])
        self.widen_limits(0.0, "vs_min_pu", "vs_max_pu")
        return {
            STATE.transducer1: transducer1,
            STATE.transducer2: transducer2,
            STATE.input1: lag_state(0.0, self.t1_s),
            STATE.input2: lag_state(0.0, self.t2_s),
            STATE.washout: lag_state(0.0, self.t4_s),
            STATE.lead_lag: lag_state(0.0, self.t6_s),
            STATE.lead_lag2: lag_state(0.0, self.t8_s),
            STATE.lead_lag3: lag_state(0.0, self.t10_s),
        }


@equation
def rates(p: St2cut, x: Floats, dx: Floats, s: Floats) -> None:
    first = read_input(p.input1, p.at_start.input1, x, dx, STATE.transducer1, s)
    first = lag(p.k1 * first, p.t1_s, x, dx, STATE.input1)
    second = read_input(p.input2, p.at_start.input2, x, dx, STATE.transducer2, s)
    second = lag(p.k2 * second, p.t2_s, x, dx, STATE.input2)
    signal = washout_or_lag(first + second, p.t3_s, p.t4_s, x, dx, STATE.washout)
    signal = lead_lag(signal, p.t5_s, p.t6_s, x, dx, STATE.lead_lag)
    signal = lead_lag(signal, p.t7_s, p.t8_s, x, dx, STATE.lead_lag2)
    signal = lead_lag(signal, p.t9_s, p.t10_s, x, dx, STATE.lead_lag3)
    if (p.v_cut_low_pu or -math.inf) <= s[VT] - p.at_start.vt <= (p.v_cut_high_pu or math.inf):
        s[VS] = limit(signal, p.vs_min_pu, p.vs_max_pu)
    else:
        s[VS] = 0.0
