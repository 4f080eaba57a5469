"""SEXS: a simple exciter. Efd = K / (1 + s Te) * (1 + s Ta) / (1 + s Tb) * error, within limits."""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, V_REF, VS, VT, Exciter, IfShort, Lag, States, lag_state, state_positions
from .blocks import lag, lead_lag, limit

STATE = state_positions(["lead_lag", "efd"])


class Sexs(Exciter):
    """The parameters of SEXS."""

    k: Positive = 200.0
    ta_s: NotNegative = 1.5
    tb_s: Annotated[NotNegative, IfShort(lead="ta_s")] = 10.0
    te_s: Lag = 0.05
    efd_min_pu: Number = -4.0
    efd_max_pu: Number = 5.0

    def start(self, s: Floats) -> States:
        s[V_REF] = s[VT] + s[EFD] / self.k
        efd_limits = self.widen_limits(s[EFD], "efd_min_pu", "efd_max_pu")
        return {
            STATE.lead_lag: lag_state(s[EFD] / self.k, self.tb_s),
            STATE.efd: lag_state(s[EFD], self.te_s, *efd_limits),
        }


@equation
def rates(p: Sexs, x: Floats, dx: Floats, s: Floats) -> None:
    error = lead_lag(s[V_REF] + s[VS] - s[VT], p.ta_s, p.tb_s, x, dx, STATE.lead_lag)
    s[EFD] = limit(lag(p.k * error, p.te_s, x, dx, STATE.efd), p.efd_min_pu, p.efd_max_pu)
