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
from .base import EFD, V_REF, VT, Exciter, Lag, Needed, Short, State, States, lag_state
from .blocks import derivative, lead_lag, limited_lag, voltage_error
from .saturation import EXPONENTIAL, QUADRATIC, Curve, fit, saturation


class DcExciter(Exciter):
    """As in PSS/E, a `ke` of 0 is set so that Vr starts at zero, and a `vr_max_pu` of 0 so that Efd can reach `e2_pu`.

    With `exponential` 1, the saturation through the two points is A exp(B Efd), and not a quadratic.
    """

    terminal_fed: ClassVar[bool] = False

    tr_s: Lag = 0.0
    ka: Positive = 50.0
    ta_s: Lag = 0.05
    tc_s: NotNegative = 0.0
    tb_s: Annotated[NotNegative, Short(lead="tc_s")] = 0.0
    vr_min_pu: Number = -5.0
    vr_max_pu: Number = 5.0
    ke: Number = 1.0
    te_s: Needed = 0.5
    kf: NotNegative = 0.06
    tf_s: Needed = 1.0
    e1_pu: NotNegative = 0.0
    se1: NotNegative = 0.0
    e2_pu: NotNegative = 0.0
    se2: NotNegative = 0.0
    exponential: bool = False

    @property
    def curve(self) -> Curve:
        return fit(EXPONENTIAL if self.exponential else QUADRATIC, self.e1_pu, self.se1, self.e2_pu, self.se2)

    def resolve(self, step_s: float) -> None:
        """The loop through the rate feedback must be slower than the step, too."""
        super().resolve(step_s)
        reach = self.ka * self.kf / (self.tf_s + step_s) * max(1.0, self.tc_s / self.tb_s if self.tb_s else 1.0)
        self.te_s = max(self.te_s, 2 * reach * step_s**2 / (step_s + self.ta_s))
        self.tf_s = max(self.tf_s, min(self.kf * self.ka, 4 * step_s))

    def numbers(self) -> list[float]:
        return [*super().numbers(), *self.curve, self.terminal_fed]

    def start(self, s: Floats) -> States:
        efd, ceiling = s[EFD], max(self.e1_pu, self.e2_pu)
        if not self.vr_max_pu:
            self.vr_max_pu = (saturation(ceiling, *self.curve) + max(self.ke, 0)) * ceiling or 10.0
            self.vr_min_pu = -self.vr_max_pu
        self.ke = self.ke or -saturation(efd, *self.curve)
        regulator = (self.ke + saturation(efd, *self.curve)) * efd
        limits = self.admit(regulator, "vr_min_pu", "vr_max_pu", s[VT] if self.terminal_fed else 1.0)
        s[V_REF] = s[VT] + regulator / self.ka
        return {
            "measured": lag_state(s[VT], self.tr_s),
            "lead_lag": lag_state(regulator / self.ka, self.tb_s),
            "vr": lag_state(regulator, self.ta_s, *((-math.inf, math.inf) if self.terminal_fed else limits)),
            "efd": State(efd, max(self.ke, 0) / self.te_s),
            "feedback": lag_state(efd, self.tf_s),
        }


class TerminalFedDcExciter(DcExciter):
    terminal_fed: ClassVar[bool] = True


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    tr, ka, ta, tc, tb, low, high, ke, te, kf, tf, _, _, _, _, _, kind, a, b, terminal_fed = p
    error = lead_lag(voltage_error(tr, x, dx, s) - derivative(x[3], kf, tf, x, dx, 4), tc, tb, x, dx, 1)
    supply = s[VT] if terminal_fed else 1.0
    regulator = limited_lag(ka * error, ta, low * supply, high * supply, x, dx, 2)
    dx[3] = (regulator - (ke + saturation(x[3], kind, a, b)) * x[3]) / te
    s[EFD] = x[3]
