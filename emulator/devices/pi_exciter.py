"""EXPI: a static exciter with a PI regulator. Efd = Ka (Kp + 1 / (s Ti)) / (1 + s Ta) * error, within limits."""

from __future__ import annotations

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, V_REF, VT, Exciter, Lag, State, States, lag_state
from .blocks import lag, limit, voltage_error


class PiExciter(Exciter):
    tr_s: Lag = 0.0
    ka: Positive = 30.0
    ta_s: Lag = 0.0
    kp: NotNegative = 1.0
    ti_s: Positive = 2.0
    efd_min_pu: Number = -5.0
    efd_max_pu: Number = 5.0

    def start(self, s: Floats) -> States:
        s[V_REF] = s[VT]
        return {
            "measured": lag_state(s[VT], self.tr_s),
            "error": lag_state(0.0, self.ta_s),
            "integral": State(s[EFD], 0.0, *self.admit(s[EFD], "efd_min_pu", "efd_max_pu")),
        }


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    tr, ka, ta, kp, ti, low, high = p
    error = lag(ka * voltage_error(tr, x, dx, s), ta, x, dx, 1)
    dx[2] = error / ti
    s[EFD] = limit(x[2] + kp * error, low, high)
