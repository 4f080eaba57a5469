"""EXST1 and ESST1A: a thyristor bridge fed from the terminal.

Va = Ka / (1 + s Ta) * two lead-lags * (error - s Kf / (1 + s Tf) * output), with the input and Va within limits
Efd = Va - Klr (Ifd - Ilr), from Vt Vrmin to Vt Vrmax - Kc Ifd
"""

from __future__ import annotations

from typing import Annotated, ClassVar

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, IFD, V_REF, VT, Exciter, IfShort, Lag, State, States, lag_state, state_positions
from .blocks import derivative, lag, lead_lag, limit, voltage_error

STATE = state_positions(["measured", "lead_lag", "lead_lag1", "va", "feedback"])


class Esst1a(Exciter):
    """The parameters of ESST1A."""

    derived: ClassVar = {"is_exst1": float}
    is_exst1: ClassVar[bool] = False

    tr_s: Lag = 0.02
    vi_min_pu: Number = -99.0
    vi_max_pu: Number = 99.0
    tc_s: NotNegative = 1.0
    tb_s: Annotated[NotNegative, IfShort(lead="tc_s")] = 10.0
    tc1_s: NotNegative = 0.0
    tb1_s: Annotated[NotNegative, IfShort(lead="tc1_s")] = 0.0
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
        """The gain round the rate feedback's loop at high frequency."""
        leads = (self.tc_s / self.tb_s if self.tb_s else 1.0) * (self.tc1_s / self.tb1_s if self.tb1_s else 1.0)
        return self.ka * self.kf / self.tf_s * leads if self.kf else 0.0

    def fit_to_step(self, step_s: float) -> None:
        """Fit the lags. With rate feedback, Va must be a state, and the loop round it slower than the step."""
        super().fit_to_step(step_s)
        if self.kf:
            self.tf_s = max(self.tf_s, 2 * step_s)
            gain = max(self._loop_gain, self.ka * self.kf / self.tf_s * step_s / (step_s + self.tb_s))
            self.ta_s = max(self.ta_s, 0.5 * step_s * (1 + gain))

    def start(self, s: Floats) -> States:
        va = s[EFD] + self.klr * max(s[IFD] - self.ilr_pu, 0)
        self.widen_limits(va / self.ka, "vi_min_pu", "vi_max_pu")
        self.widen_limits(s[EFD] + self.kc * s[IFD], "vr_min_pu", "vr_max_pu", s[VT])
        s[V_REF] = s[VT] + va / self.ka
        decay = (1 + self._loop_gain) / self.ta_s if self.ta_s else 0.0
        return {
            STATE.measured: lag_state(s[VT], self.tr_s),
            STATE.lead_lag: lag_state(va / self.ka, self.tb_s),
            STATE.lead_lag1: lag_state(va / self.ka, self.tb1_s),
            STATE.va: State(va, decay, *self.widen_limits(va, "va_min_pu", "va_max_pu")),
            STATE.feedback: lag_state(s[EFD], self.tf_s if self.kf else 0.0),
        }


class Exst1(Esst1a):
    """The parameters of EXST1.

    It also lowers its least voltage by Kc Ifd, and takes the rate feedback from before the limits on Efd.
    """

    is_exst1: ClassVar[bool] = True


@equation
def rates(p: Esst1a, x: Floats, dx: Floats, s: Floats) -> None:
    current_limiter = p.klr * max(s[IFD] - p.ilr_pu, 0.0)
    commutation_drop = p.kc * s[IFD]
    # `is_exst1` is 1 or 0.
    efd_min = s[VT] * p.vr_min_pu - p.is_exst1 * commutation_drop
    efd_max = s[VT] * p.vr_max_pu - commutation_drop
    fed_back = x[STATE.va] if p.is_exst1 else limit(x[STATE.va] - current_limiter, efd_min, efd_max)
    error = voltage_error(s, p.tr_s, x, dx, STATE.measured)
    error -= derivative(fed_back, p.kf, p.tf_s if p.kf else 0.0, x, dx, STATE.feedback)
    error = limit(error, p.vi_min_pu, p.vi_max_pu)
    error = lead_lag(error, p.tc_s, p.tb_s, x, dx, STATE.lead_lag)
    error = lead_lag(error, p.tc1_s, p.tb1_s, x, dx, STATE.lead_lag1)
    va = limit(lag(p.ka * error, p.ta_s, x, dx, STATE.va), p.va_min_pu, p.va_max_pu)
    s[EFD] = limit(va - current_limiter, efd_min, efd_max)
