"""SEXS: a simple exciter. Efd = K / (1 + s Te) * (1 + s Ta) / (1 + s Tb) * error, within limits."""

from __future__ import annotations

from typing import Annotated

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, V_REF, VS, VT, Exciter, Lag, Short, States, lag_state
from .blocks import lag, lead_lag, limit


class Sexs(Exciter):
    k: Positive = 200.0
    ta_s: NotNegative = 1.5
    tb_s: Annotated[NotNegative, Short(lead="ta_s")] = 10.0
    te_s: Lag = 0.05
    efd_min_pu: Number = -4.0
    efd_max_pu: Number = 5.0

    def start(self, s: Floats) -> States:
        s[V_REF] = s[VT] + s[EFD] / self.k
        field = lag_state(s[EFD], self.te_s, *self.admit(s[EFD], "efd_min_pu", "efd_max_pu"))
        return {"lead_lag": lag_state(s[EFD] / self.k, self.tb_s), "efd": field}


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    k, ta, tb, te, low, high = p
    error = lead_lag(s[V_REF] + s[VS] - s[VT], ta, tb, x, dx, 0)
    s[EFD] = limit(lag(k * error, te, x, dx, 1), low, high)
