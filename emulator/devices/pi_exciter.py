"""EXPI: a static exciter with a PI regulator. Efd = Ka (Kp + 1 / (s Ti)) / (1 + s Ta) * error, within limits."""

from __future__ import annotations

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, V_REF, VT, Exciter, Lag, State, States, lag_state, state_positions
from .blocks import lag, limit, voltage_error

STATE = state_positions(["measured", "error", "integral"])


class PiExciter(Exciter):
    """The parameters of EXPI."""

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
            STATE.measured: lag_state(s[VT], self.tr_s),
            STATE.error: lag_state(0.0, self.ta_s),
            STATE.integral: State(s[EFD], 0.0, *self.widen_limits(s[EFD], "efd_min_pu", "efd_max_pu")),
        }


@equation
def rates(p: PiExciter, x: Floats, dx: Floats, s: Floats) -> None:
    error = lag(p.ka * voltage_error(s, p.tr_s, x, dx, STATE.measured), p.ta_s, x, dx, STATE.error)
    dx[STATE.integral] = error / p.ti_s
    s[EFD] = limit(x[STATE.integral] + p.kp * error, p.efd_min_pu, p.efd_max_pu)
