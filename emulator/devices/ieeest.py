"""IEEEST: a stabiliser on one input. It is cut off while the voltage is past `v_cut_low_pu` or `v_cut_high_pu`.

Vs = Ks (1 + A5 s + A6 s^2) / ((1 + A1 s + A2 s^2) (1 + A3 s + A4 s^2)) * two lead-lags * s T5 / (1 + s T6) * input
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import VS, VT, IfShort, NonzeroLag, Stabiliser, State, States, lag_state, state_positions
from .blocks import lead_lag, limit, washout_or_lag
from .stabiliser_inputs import SPEED, Input, input_at_rest, read_input

STATE = state_positions(
    ["transducer", "filter", "filter_rate", "filter2", "filter2_rate", "lead_lag", "lead_lag2", "washout"]
)


class Ieeest(Stabiliser):
    """The parameters of IEEEST. A `v_cut_high_pu` of 0 means no upper cut-off."""

    derived: ClassVar = {"input_start": float}

    input: Input = SPEED
    a1: NotNegative = 0.0
    a2: NotNegative = 0.0
    a3: NotNegative = 0.0
    a4: NotNegative = 0.0
    a5: Number = 0.0
    a6: Number = 0.0
    t1_s: NotNegative = 0.2
    t2_s: Annotated[NotNegative, IfShort(lead="t1_s")] = 0.03
    t3_s: NotNegative = 0.2
    t4_s: Annotated[NotNegative, IfShort(lead="t3_s")] = 0.03
    t5_s: NotNegative = 1.5
    t6_s: NonzeroLag = 1.5
    ks: Number = 10.0
    vs_min_pu: Number = -0.05
    vs_max_pu: Number = 0.05
    v_cut_low_pu: Number = 0.0
    v_cut_high_pu: Number = 0.0
    _input_start: float = PrivateAttr(0.0)

    def fit_to_step(self, step_s: float) -> None:
        """Fit the lags, drop the filters' terms that are too fast, and put the filter of higher order second.

        The numerator goes with the second filter, whose order must therefore be the higher.
        """
        super().fit_to_step(step_s)
        filters = []
        for first_order, second_order in ((self.a1, self.a2), (self.a3, self.a4)):
            if second_order >= step_s**2:
                filters.append((second_order, first_order))
            elif first_order >= step_s / 2:
                filters.append((0.0, first_order))
            else:
                filters.append((0.0, 0.0))
        (self.a2, self.a1), (self.a4, self.a3) = sorted(filters)

    @property
    def input_start(self) -> float:
        return self._input_start

    def start(self, s: Floats) -> States:
        self._input_start, transducer = input_at_rest(self.input, s)
        self.widen_limits(0.0, "vs_min_pu", "vs_max_pu")
        states = {
            STATE.transducer: transducer,
            STATE.lead_lag: lag_state(0.0, self.t2_s),
            STATE.lead_lag2: lag_state(0.0, self.t4_s),
            STATE.washout: lag_state(0.0, self.t6_s),
        }
        states[STATE.filter], states[STATE.filter_rate] = _filter_at_rest(self.a1, self.a2)
        states[STATE.filter2], states[STATE.filter2_rate] = _filter_at_rest(self.a3, self.a4)
        return states


def _filter_at_rest(a: float, b: float) -> tuple[State, State]:
    """Return the states of 1 / (1 + a s + b s^2): its output, and the rate of its output."""
    if b:
        return State(0.0), State(0.0, decay=a / b)
    return lag_state(0.0, a), State(0.0)


@equation
def _filter(u: float, a: float, b: float, c: float, d: float, x: Floats, dx: Floats, k: int, k_rate: int) -> float:
    """Apply (1 + c s + d s^2) / (1 + a s + b s^2), on the states k and k_rate."""
    if b == 0.0:
        dx[k_rate] = 0.0
        return lead_lag(u, c, a, x, dx, k)
    dx[k], dx[k_rate] = x[k_rate], (u - x[k] - a * x[k_rate]) / b
    return float(x[k] + c * x[k_rate] + d * dx[k_rate])


@equation
def rates(p: Ieeest, x: Floats, dx: Floats, s: Floats) -> None:
    signal = read_input(p.input, p.input_start, x, dx, STATE.transducer, s)
    signal = _filter(signal, p.a1, p.a2, 0.0, 0.0, x, dx, STATE.filter, STATE.filter_rate)
    signal = _filter(signal, p.a3, p.a4, p.a5, p.a6, x, dx, STATE.filter2, STATE.filter2_rate)
    signal = lead_lag(signal, p.t1_s, p.t2_s, x, dx, STATE.lead_lag)
    signal = lead_lag(signal, p.t3_s, p.t4_s, x, dx, STATE.lead_lag2)
    signal = p.ks * washout_or_lag(signal, p.t5_s, p.t6_s, x, dx, STATE.washout)
    if p.v_cut_low_pu <= s[VT] <= (p.v_cut_high_pu or math.inf):
        s[VS] = limit(signal, p.vs_min_pu, p.vs_max_pu)
    else:
        s[VS] = 0.0
