"""IEEEST: a stabiliser on one input. It is cut off while the voltage is past `v_cut_low_pu` or `v_cut_high_pu`.

Vs = Ks (1 + A5 s + A6 s^2) / ((1 + A1 s + A2 s^2) (1 + A3 s + A4 s^2)) * two lead-lags * s T5 / (1 + s T6) * input
"""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number
from ...grid.runtime.compiled import equation
from .base import VS, VT, Needed, Short, Stabiliser, State, States, lag_state
from .blocks import lead_lag, limit, washout_or_lag
from .stabiliser_inputs import SPEED, Input, input_at_rest, read_input


class Ieeest(Stabiliser):
    input: Input = SPEED
    a1: NotNegative = 0.0
    a2: NotNegative = 0.0
    a3: NotNegative = 0.0
    a4: NotNegative = 0.0
    a5: Number = 0.0
    a6: Number = 0.0
    t1_s: NotNegative = 0.2
    t2_s: Annotated[NotNegative, Short(lead="t1_s")] = 0.03
    t3_s: NotNegative = 0.2
    t4_s: Annotated[NotNegative, Short(lead="t3_s")] = 0.03
    t5_s: NotNegative = 1.5
    t6_s: Needed = 1.5
    ks: Number = 10.0
    vs_min_pu: Number = -0.05
    vs_max_pu: Number = 0.05
    v_cut_low_pu: Number = 0.0
    v_cut_high_pu: Number = 0.0
    _at_rest: float = PrivateAttr(0.0)

    def resolve(self, step_s: float) -> None:
        """The numerator goes with the second filter, which must then be the one of higher order."""
        super().resolve(step_s)
        filters = (
            (a * (a >= step_s / 2 or b >= step_s**2), b * (b >= step_s**2))
            for a, b in ((self.a1, self.a2), (self.a3, self.a4))
        )
        (self.a1, self.a2), (self.a3, self.a4) = sorted(filters, key=lambda pair: pair[::-1])

    def numbers(self) -> list[float]:
        return [*super().numbers(), self._at_rest]

    def start(self, s: Floats) -> States:
        self._at_rest, transducer = input_at_rest(self.input, s)
        self.admit(0.0, "vs_min_pu", "vs_max_pu")
        states = {"transducer": transducer}
        for name, a, b in (("filter", self.a1, self.a2), ("filter2", self.a3, self.a4)):
            states |= {name: lag_state(0.0, 0.0 if b else a), f"{name}_rate": State(0.0, a / b if b else 0.0)}
        return states | {
            name: lag_state(0.0, t)
            for name, t in (("lead_lag", self.t2_s), ("lead_lag2", self.t4_s), ("washout", self.t6_s))
        }


@equation
def _filter(u: float, a: float, b: float, c: float, d: float, x: Floats, dx: Floats, k: int) -> float:
    """(1 + c s + d s^2) / (1 + a s + b s^2), on states k and k + 1."""
    if b == 0.0:
        dx[k + 1] = 0.0
        return lead_lag(u, c, a, x, dx, k)
    dx[k], dx[k + 1] = x[k + 1], (u - x[k] - a * x[k + 1]) / b
    return float(x[k] + c * x[k + 1] + d * dx[k + 1])


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    code, a1, a2, a3, a4, a5, a6, t1, t2, t3, t4, t5, t6, ks, low, high, cut_low, cut_high, at_rest = p
    signal = _filter(
        _filter(read_input(code, at_rest, x, dx, 0, s), a1, a2, 0.0, 0.0, x, dx, 1), a3, a4, a5, a6, x, dx, 3
    )
    signal = ks * washout_or_lag(lead_lag(lead_lag(signal, t1, t2, x, dx, 5), t3, t4, x, dx, 6), t5, t6, x, dx, 7)
    s[VS] = limit(signal, low, high) if cut_low <= s[VT] <= (cut_high or math.inf) else 0.0
