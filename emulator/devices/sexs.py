"""SEXS: a simple exciter. Efd = K / (1 + s Te) * (1 + s Ta) / (1 + s Tb) * (Vref - Vt + Vs), within limits."""

from __future__ import annotations

from typing import ClassVar

from ...grid.arrays import Floats
from ...grid.compiled import equation
from ...grid.schema import NotNegative, Number, Positive
from .base import EFD, V_REF, VS, VT, Parameters, State, lag, lag_state, lead_lag, limit


class Sexs(Parameters):
    slot: ClassVar[str] = "exciter"

    k: Positive = 200.0
    ta_s: NotNegative = 1.5
    tb_s: NotNegative = 10.0
    te_s: NotNegative = 0.05
    efd_min_pu: Number = -4.0
    efd_max_pu: Number = 5.0

    def start(self, s: Floats) -> list[State]:
        s[V_REF] = s[VT] + s[EFD] / self.k
        field = lag_state(s[EFD], self.te_s, (self.efd_min_pu, self.efd_max_pu), "a field voltage")
        return [lag_state(s[EFD] / self.k, self.tb_s), field]


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    k, ta, tb, te, low, high = p
    error = lead_lag(s[V_REF] - s[VT] + s[VS], ta, tb, x, dx, 0)
    s[EFD] = limit(lag(k * error, te, x, dx, 1), low, high)
