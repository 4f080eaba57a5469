"""Exciters with a DC machine: IEEET1, IEEEX1 and ESDC1A, and EXDC2 and ESDC2A, whose regulator feeds from the terminal.

Vr = Ka / (1 + s Ta) * (1 + s Tc) / (1 + s Tb) * (error - s Kf / (1 + s Tf) * Efd), within limits
Te dEfd/dt = Vr - (Ke + S(Efd)) Efd
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, V_REF, VT, Exciter, IfShort, Lag, NonzeroLag, State, States, lag_state, state_positions
from .blocks import derivative, lead_lag, limited_lag, voltage_error
from .saturation import EXPONENTIAL, QUADRATIC, Curve, fit_curve, saturation

STATE = state_positions(["measured", "lead_lag", "vr", "efd", "feedback"])
# The regulator's limit where neither it nor a saturation point is given.
TYPICAL_VR_MAX_PU = 10.0


class DcExciter(Exciter):
    """The parameters of IEEET1, IEEEX1 and ESDC1A.

    As in PSS/E, a `ke` of 0 is set so that Vr starts at zero, and a `vr_max_pu` of 0 so that Efd can reach `e2_pu`.
    With `exponential` 1, the saturation through the two points is A exp(B Efd), and not a quadratic.
    """

    derived: ClassVar = {"curve": Curve, "terminal_fed": float}
    terminal_fed: ClassVar[bool] = False

    tr_s: Lag = 0.0
    ka: Positive = 50.0
    ta_s: Lag = 0.05
    tc_s: NotNegative = 0.0
    tb_s: Annotated[NotNegative, IfShort(lead="tc_s")] = 0.0
    vr_min_pu: Number = -5.0
    vr_max_pu: Number = 5.0
    ke: Number = 1.0
    te_s: NonzeroLag = 0.5
    kf: NotNegative = 0.06
    tf_s: NonzeroLag = 1.0
    e1_pu: NotNegative = 0.0
    se1: NotNegative = 0.0
    e2_pu: NotNegative = 0.0
    se2: NotNegative = 0.0
    exponential: bool = False

    @property
    def curve(self) -> Curve:
        return fit_curve(EXPONENTIAL if self.exponential else QUADRATIC, self.e1_pu, self.se1, self.e2_pu, self.se2)

    def fit_to_step(self, step_s: float) -> None:
        """Fit the lags, and make the loop through the rate feedback slower than the step."""
        super().fit_to_step(step_s)
        loop_gain = self.ka * self.kf / (self.tf_s + step_s) * max(1.0, self.tc_s / self.tb_s if self.tb_s else 1.0)
        self.te_s = max(self.te_s, 2 * loop_gain * step_s**2 / (step_s + self.ta_s))
        self.tf_s = max(self.tf_s, min(self.kf * self.ka, 4 * step_s))

    def start(self, s: Floats) -> States:
        efd = s[EFD]
        if not self.vr_max_pu:
            ceiling = max(self.e1_pu, self.e2_pu)
            self.vr_max_pu = (saturation(ceiling, self.curve) + max(self.ke, 0)) * ceiling or TYPICAL_VR_MAX_PU
            self.vr_min_pu = -self.vr_max_pu
        if not self.ke:
            self.ke = -saturation(efd, self.curve)
        vr = (self.ke + saturation(efd, self.curve)) * efd
        if self.terminal_fed:
            # These limits move with the voltage, so the equations apply them, and not the integrator.
            self.widen_limits(vr, "vr_min_pu", "vr_max_pu", scale=s[VT])
            limits = (-math.inf, math.inf)
        else:
            limits = self.widen_limits(vr, "vr_min_pu", "vr_max_pu")
        s[V_REF] = s[VT] + vr / self.ka
        return {
            STATE.measured: lag_state(s[VT], self.tr_s),
            STATE.lead_lag: lag_state(vr / self.ka, self.tb_s),
            STATE.vr: lag_state(vr, self.ta_s, *limits),
            STATE.efd: State(efd, decay=max(self.ke, 0) / self.te_s),
            STATE.feedback: lag_state(efd, self.tf_s),
        }


class TerminalFedDcExciter(DcExciter):
    """The parameters of EXDC2 and ESDC2A, whose regulator's limits are multiplied by the terminal voltage."""

    terminal_fed: ClassVar[bool] = True


@equation
def rates(p: DcExciter, x: Floats, dx: Floats, s: Floats) -> None:
    error = voltage_error(s, p.tr_s, x, dx, STATE.measured)
    error -= derivative(x[STATE.efd], p.kf, p.tf_s, x, dx, STATE.feedback)
    error = lead_lag(error, p.tc_s, p.tb_s, x, dx, STATE.lead_lag)
    supply = s[VT] if p.terminal_fed else 1.0
    vr = limited_lag(p.ka * error, p.ta_s, p.vr_min_pu * supply, p.vr_max_pu * supply, x, dx, STATE.vr)
    efd = x[STATE.efd]
    dx[STATE.efd] = (vr - (p.ke + saturation(efd, p.curve)) * efd) / p.te_s
    s[EFD] = efd
