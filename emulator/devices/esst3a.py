"""ESST3A: a bridge fed from the terminal's voltage and current, with an inner loop on the field voltage.

Vr = Ka / (1 + s Ta) * (1 + s Tc) / (1 + s Tb) * error        Vm = Km / (1 + s Tm) * (Vr - Kg Efd)
Efd = Vm Ve F(Kc Ifd / Ve), with Ve = |Kp V + j (Ki + Kp Xl) I| and F the rectifier's loading curve
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from ...grid.arrays import Floats
from ...grid.errors import InputError
from ...grid.records.schema import NotNegative, Number, Positive
from ...grid.runtime.compiled import equation
from .base import EFD, ID, IFD, IQ, V_REF, VD, VQ, VT, Exciter, IfShort, Lag, State, States, lag_state, state_positions
from .blocks import lag, lead_lag, limit, voltage_error

STATE = state_positions(["measured", "lead_lag", "vr", "vm"])


class Esst3a(Exciter):
    """The parameters of ESST3A. Kp is the phasor of size `kp` at the angle `theta_p_deg`."""

    derived: ClassVar = {"kp_real": float, "kp_imag": float}

    tr_s: Lag = 0.0
    vi_min_pu: Number = -0.2
    vi_max_pu: Number = 0.2
    tc_s: NotNegative = 1.0
    tb_s: Annotated[NotNegative, IfShort(lead="tc_s")] = 10.0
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

    def fit_to_step(self, step_s: float) -> None:
        """Fit the lags, and slow the inner loop enough for the step.

        That loop is integrated as one lag, at the gain that it starts with. Faults change that gain.
        """
        super().fit_to_step(step_s)
        self.tm_s = max(self.tm_s, 0.25 * step_s * (1 + self.km * self.kg * min(self.vb_max_pu, self.kp + self.ki)))

    @property
    def kp_real(self) -> float:
        return self.kp * math.cos(math.radians(self.theta_p_deg))

    @property
    def kp_imag(self) -> float:
        return self.kp * math.sin(math.radians(self.theta_p_deg))

    def start(self, s: Floats) -> States:
        vb = min(_bridge_voltage(self, s), self.vb_max_pu)
        if vb <= 0:
            raise InputError("its rectifier has no voltage at the start; check kp and kc")
        vm = s[EFD] / vb
        vr = vm / self.km + min(self.kg * s[EFD], self.vg_max_pu)
        self.widen_limits(vr / self.ka, "vi_min_pu", "vi_max_pu")
        vr_limits = self.widen_limits(vr, "vr_min_pu", "vr_max_pu")
        vm_limits = self.widen_limits(vm, "vm_min_pu", "vm_max_pu")
        s[V_REF] = s[VT] + vr / self.ka
        return {
            STATE.measured: lag_state(s[VT], self.tr_s),
            STATE.lead_lag: lag_state(vr / self.ka, self.tb_s),
            STATE.vr: lag_state(vr, self.ta_s, *vr_limits),
            STATE.vm: State(vm, (1 + self.km * self.kg * vb) / self.tm_s, *vm_limits),
        }


@equation
def _bridge_voltage(p: Esst3a, s: Floats) -> float:
    """Return Ve F(Kc Ifd / Ve). The three pieces of F are the rectifier's modes of commutation in IEEE 421.5."""
    kp = complex(p.kp_real, p.kp_imag)
    phasor = kp * complex(s[VD], s[VQ]) + 1j * (p.ki + kp * p.xl_pu) * complex(s[ID], s[IQ])
    ve = math.sqrt(phasor.real**2 + phasor.imag**2)
    drop = p.kc * max(float(s[IFD]), 0.0)
    if drop <= 0.433 * ve:
        return ve - 0.577 * drop
    if drop <= 0.75 * ve:
        return math.sqrt(0.75 * ve**2 - drop**2)
    return max(1.732 * (ve - drop), 0.0)


@equation
def rates(p: Esst3a, x: Floats, dx: Floats, s: Floats) -> None:
    error = limit(voltage_error(s, p.tr_s, x, dx, STATE.measured), p.vi_min_pu, p.vi_max_pu)
    error = lead_lag(error, p.tc_s, p.tb_s, x, dx, STATE.lead_lag)
    vr = limit(lag(p.ka * error, p.ta_s, x, dx, STATE.vr), p.vr_min_pu, p.vr_max_pu)
    s[EFD] = x[STATE.vm] * min(_bridge_voltage(p, s), p.vb_max_pu)
    lag(p.km * (vr - min(p.kg * s[EFD], p.vg_max_pu)), p.tm_s, x, dx, STATE.vm)
