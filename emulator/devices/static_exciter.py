"""EXST1 and ESST1A: a thyristor bridge fed from the terminal.

Va = Ka / (1 + s Ta) * two lead-lags * (error - s Kf / (1 + s Tf) * output), with the input and Va within limits
Efd = Va - Klr (Ifd - Ilr), from Vt Vrmin to Vt Vrmax - Kc Ifd
"""

from __future__ import annotations

from typing import Annotated, ClassVar

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, IFD, V_REF, VT, Exciter, Lag, Short, State, States, lag_state
from .blocks import derivative, lag, lead_lag, limit, voltage_error


class Esst1a(Exciter):
    # EXST1 also lowers its least voltage by Kc Ifd, and takes the rate feedback from before these limits.
    older: ClassVar[bool] = False

    tr_s: Lag = 0.02
    vi_min_pu: Number = -99.0
    vi_max_pu: Number = 99.0
    tc_s: NotNegative = 1.0
    tb_s: Annotated[NotNegative, Short(lead="tc_s")] = 10.0
    tc1_s: NotNegative = 0.0
    tb1_s: Annotated[NotNegative, Short(lead="tc1_s")] = 0.0
    ka: Positive = 200.0
    ta_s: Lag = 0.0
    va_min_pu: Number = -9999.0
    va_max_pu: Number = 9999.0
    vr_min_pu: Number = -6.0
    vr_max_pu: Number = 7.0
    kc: NotNegative = 0.0
    kf: NotNegative = 0.0
    tf_s: NotNegative = 1.0
    klr: NotNegative = 0.0
    ilr_pu: NotNegative = 0.0

    @property
    def _loop_gain(self) -> float:
        """Of the rate feedback, at once."""
        leads = (self.tc_s / self.tb_s if self.tb_s else 1.0) * (self.tc1_s / self.tb1_s if self.tb1_s else 1.0)
        return self.ka * self.kf / self.tf_s * leads if self.kf else 0.0

    def resolve(self, step_s: float) -> None:
        """With rate feedback, Va must be a state, and the loop round it slower than the step."""
        super().resolve(step_s)
        if self.kf:
            self.tf_s = max(self.tf_s, 2 * step_s)
            gain = max(self._loop_gain, self.ka * self.kf / self.tf_s * step_s / (step_s + self.tb_s))
            self.ta_s = max(self.ta_s, 0.5 * step_s * (1 + gain))

    def numbers(self) -> list[float]:
        return [*super().numbers(), self.older]

    def start(self, s: Floats) -> States:
        va = s[EFD] + self.klr * max(s[IFD] - self.ilr_pu, 0)
        self.admit(va / self.ka, "vi_min_pu", "vi_max_pu")
        self.admit(s[EFD] + self.kc * s[IFD], "vr_min_pu", "vr_max_pu", s[VT])
        s[V_REF] = s[VT] + va / self.ka
        decay = (1 + self._loop_gain) / self.ta_s if self.ta_s else 0.0
        return {
            "measured": lag_state(s[VT], self.tr_s),
            "lead_lag": lag_state(va / self.ka, self.tb_s),
            "lead_lag1": lag_state(va / self.ka, self.tb1_s),
            "va": State(va, decay, *self.admit(va, "va_min_pu", "va_max_pu")),
            "feedback": lag_state(s[EFD], self.tf_s if self.kf else 0.0),
        }


class Exst1(Esst1a):
    older: ClassVar[bool] = True


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    tr, vi_min, vi_max, tc, tb, tc1, tb1, ka, ta, va_min, va_max, vr_min, vr_max, kc, kf, tf, klr, ilr, older = p
    cut, drop = klr * max(s[IFD] - ilr, 0.0), kc * s[IFD]
    low, high = s[VT] * vr_min - older * drop, s[VT] * vr_max - drop
    fed_back = x[3] if older else limit(x[3] - cut, low, high)
    error = limit(voltage_error(tr, x, dx, s) - derivative(fed_back, kf, tf if kf else 0.0, x, dx, 4), vi_min, vi_max)
    error = lead_lag(lead_lag(error, tc, tb, x, dx, 1), tc1, tb1, x, dx, 2)
    s[EFD] = limit(limit(lag(ka * error, ta, x, dx, 3), va_min, va_max) - cut, low, high)
