"""ESST3A: a bridge fed from the terminal's voltage and current, with an inner loop on the field voltage.

Vr = Ka / (1 + s Ta) * (1 + s Tc) / (1 + s Tb) * error        Vm = Km / (1 + s Tm) * (Vr - Kg Efd)
Efd = Vm Ve F(Kc Ifd / Ve), with Ve = |Kp V + j (Ki + Kp Xl) I| and F the rectifier's loading curve
"""

from __future__ import annotations

import math
from typing import Annotated

from ...grid.arrays import Floats
from ...grid.errors import InputError
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, ID, IFD, IQ, V_REF, VD, VQ, VT, Exciter, Lag, Short, State, States, lag_state
from .blocks import lag, lead_lag, limit, voltage_error


class Esst3a(Exciter):
    tr_s: Lag = 0.0
    vi_min_pu: Number = -0.2
    vi_max_pu: Number = 0.2
    tc_s: NotNegative = 1.0
    tb_s: Annotated[NotNegative, Short(lead="tc_s")] = 10.0
    ka: Positive = 200.0
    ta_s: Lag = 0.0
    vr_min_pu: Number = -10.0
    vr_max_pu: Number = 10.0
    km: Positive = 8.0
    tm_s: NotNegative = 0.4
    vm_min_pu: Number = 0.0
    vm_max_pu: Number = 1.0
    kg: NotNegative = 1.0
    vg_max_pu: Number = 5.8
    kp: NotNegative = 6.0
    theta_p_deg: Number = 0.0
    ki: NotNegative = 0.0
    xl_pu: NotNegative = 0.08
    kc: NotNegative = 0.2
    vb_max_pu: Positive = 6.9

    def resolve(self, step_s: float) -> None:
        """The inner loop is integrated as one lag, at the gain that it starts with. Faults change that gain."""
        super().resolve(step_s)
        self.tm_s = max(self.tm_s, 0.25 * step_s * (1 + self.km * self.kg * min(self.vb_max_pu, self.kp + self.ki)))

    def numbers(self) -> list[float]:
        turn = math.radians(self.theta_p_deg)
        return [*super().numbers(), self.kp * math.cos(turn), self.kp * math.sin(turn)]

    def start(self, s: Floats) -> States:
        if (
            supply := min(_supply(complex(*self.numbers()[-2:]), self.ki, self.xl_pu, self.kc, s), self.vb_max_pu)
        ) <= 0:
            raise InputError("its rectifier has no voltage at the start; check kp and kc")
        inner = s[EFD] / supply
        regulator = inner / self.km + min(self.kg * s[EFD], self.vg_max_pu)
        self.admit(regulator / self.ka, "vi_min_pu", "vi_max_pu")
        s[V_REF] = s[VT] + regulator / self.ka
        return {
            "measured": lag_state(s[VT], self.tr_s),
            "lead_lag": lag_state(regulator / self.ka, self.tb_s),
            "vr": lag_state(regulator, self.ta_s, *self.admit(regulator, "vr_min_pu", "vr_max_pu")),
            "vm": State(
                inner, (1 + self.km * self.kg * supply) / self.tm_s, *self.admit(inner, "vm_min_pu", "vm_max_pu")
            ),
        }


@equation
def _supply(kp: complex, ki: float, xl: float, kc: float, s: Floats) -> float:
    phasor = kp * complex(s[VD], s[VQ]) + 1j * (ki + kp * xl) * complex(s[ID], s[IQ])
    ve, drop = math.sqrt(phasor.real**2 + phasor.imag**2), kc * max(float(s[IFD]), 0.0)
    if drop <= 0.433 * ve:
        return ve - 0.577 * drop
    return math.sqrt(0.75 * ve**2 - drop**2) if drop <= 0.75 * ve else max(1.732 * (ve - drop), 0.0)


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    tr, vi_min, vi_max, tc, tb, ka, ta, vr_min, vr_max, km, tm, _, _, kg, vg_max, _, _, ki, xl, kc, vb_max, re, im = p
    error = lead_lag(limit(voltage_error(tr, x, dx, s), vi_min, vi_max), tc, tb, x, dx, 1)
    regulator = limit(lag(ka * error, ta, x, dx, 2), vr_min, vr_max)
    s[EFD] = x[3] * min(_supply(complex(re, im), ki, xl, kc, s), vb_max)
    lag(km * (regulator - min(kg * s[EFD], vg_max)), tm, x, dx, 3)
