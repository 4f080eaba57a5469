"""GENROU and GENROE: a round-rotor machine with two circuits on each axis.

Both axes saturate with the subtransient flux: by a quadratic in GENROU, and by a power in GENROE.
"""

from __future__ import annotations

import math
from typing import ClassVar, Self

from pydantic import model_validator

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Positive
from ...grid.runtime.compiled import equation
from .base import ED, EFD, EQ, ID, IFD, IQ, State, States, SubtransientParameters, state_positions
from .saturation import POWER, QUADRATIC, Curve, fit_curve, saturation

STATE = state_positions(["eq1", "ed1", "psi_kd", "psi_kq"])


class Genrou(SubtransientParameters):
    """The parameters of GENROU. `s10` and `s12` are the saturation at a flux of 1.0 and of 1.2 pu."""

    derived: ClassVar = {"curve": Curve}
    curve_kind: ClassVar[int] = QUADRATIC

    xq1_pu: Positive = 0.55
    xl_pu: NotNegative = 0.2
    tq01_s: Positive = 0.4
    s10: NotNegative = 0.0
    s12: NotNegative = 0.0

    @model_validator(mode="after")
    def _check_reactances(self) -> Self:
        if not (self.xl_pu < self.xd2_pu <= self.xd1_pu <= self.xd_pu and self.xd2_pu <= self.xq1_pu <= self.xq_pu):
            raise ValueError("the reactances must keep xl < xd2 <= xd1 <= xd and xd2 <= xq1 <= xq")
        return self

    @property
    def curve(self) -> Curve:
        return fit_curve(self.curve_kind, 1.0, self.s10, 1.2, self.s12)

    def fit_to_step(self, step_s: float) -> None:
        self.fit_dampers_to_step(step_s, self.xq1_pu)
        self.tq01_s = max(self.tq01_s, step_s * self.xq_pu / self.xd2_pu)

    def q_axis(self, voltage: complex, current: complex) -> complex:
        subtransient = voltage + self.impedance * current
        q_saturation = saturation(abs(subtransient), self.curve) * (self.xq_pu - self.xl_pu) / (self.xd_pu - self.xl_pu)
        return subtransient * (1 + q_saturation) + 1j * (self.xq_pu - self.xd2_pu) * current

    def start(self, s: Floats) -> States:
        xd, xq = self.xd_pu, self.xq_pu
        xd1, xq1 = self.xd1_pu, self.xq1_pu
        xd2, xl = self.xd2_pu, self.xl_pu
        eq1 = s[EQ] + (xd1 - xd2) * s[ID]
        ed1 = s[ED] - (xq1 - xd2) * s[IQ]
        s[EFD] = s[IFD] = eq1 + (xd - xd1) * s[ID] + s[EQ] * saturation(math.hypot(s[ED], s[EQ]), self.curve)
        return {
            STATE.eq1: State(eq1, (1 + (xd - xd1) * (xd1 - xd2) / (xd1 - xl) ** 2) / self.td01_s),
            STATE.ed1: State(ed1, (1 + (xq - xq1) * (xq1 - xd2) / (xq1 - xl) ** 2) / self.tq01_s),
            STATE.psi_kd: State(eq1 - (xd1 - xl) * s[ID], 1 / self.td02_s),
            STATE.psi_kq: State(ed1 + (xq1 - xl) * s[IQ], 1 / self.tq02_s),
        }


class Genroe(Genrou):
    """The parameters of GENROE."""

    curve_kind: ClassVar[int] = POWER


@equation
def source(p: Genrou, x: Floats, dx: Floats, s: Floats) -> None:
    """Set the subtransient voltage, which divides between each axis's transient voltage and its damper flux."""
    xd1, xd2, xq1, xl = p.xd1_pu, p.xd2_pu, p.xq1_pu, p.xl_pu
    s[EQ] = x[STATE.psi_kd] + (xd2 - xl) / (xd1 - xl) * (x[STATE.eq1] - x[STATE.psi_kd])
    s[ED] = x[STATE.psi_kq] + (xd2 - xl) / (xq1 - xl) * (x[STATE.ed1] - x[STATE.psi_kq])


@equation
def rates(p: Genrou, x: Floats, dx: Floats, s: Floats) -> None:
    """Set the rates of the four rotor circuits.

    T''do d(psi_kd)/dt = E'q - psi_kd - (X'd - Xl) Id = u
    T'do dE'q/dt = Efd - Ifd, with Ifd = E'q + (Xd - X'd) (Id + u (X'd - X''d) / (X'd - Xl)^2) + S E''q

    The q axis is alike, with S scaled by (Xq - Xl) / (Xd - Xl).
    """
    xd, xq, xd1, xd2, xq1, xl = p.xd_pu, p.xq_pu, p.xd1_pu, p.xd2_pu, p.xq1_pu, p.xl_pu
    extra = saturation(math.sqrt(s[ED] ** 2 + s[EQ] ** 2), p.curve)
    d_damper = x[STATE.eq1] - x[STATE.psi_kd] - (xd1 - xl) * s[ID]
    q_damper = x[STATE.ed1] - x[STATE.psi_kq] + (xq1 - xl) * s[IQ]
    s[IFD] = x[STATE.eq1] + (xd - xd1) * (s[ID] + d_damper * (xd1 - xd2) / (xd1 - xl) ** 2) + extra * s[EQ]
    q_current = x[STATE.ed1] - (xq - xq1) * (s[IQ] - q_damper * (xq1 - xd2) / (xq1 - xl) ** 2)
    dx[STATE.eq1] = -s[IFD] / p.td01_s
    dx[STATE.ed1] = -(q_current + extra * s[ED] * (xq - xl) / (xd - xl)) / p.tq01_s
    dx[STATE.psi_kd] = d_damper / p.td02_s
    dx[STATE.psi_kq] = q_damper / p.tq02_s
