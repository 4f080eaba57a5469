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
from .base import ED, EFD, EQ, ID, IFD, IQ, State, States, SubtransientParameters
from .saturation import POWER, QUADRATIC, Curve, fit, saturation


class Genrou(SubtransientParameters):
    curve_kind: ClassVar[int] = QUADRATIC

    xq1_pu: Positive = 0.55
    xl_pu: NotNegative = 0.2
    tq01_s: Positive = 0.4
    s10: NotNegative = 0.0
    s12: NotNegative = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.xl_pu < self.xd2_pu <= self.xd1_pu <= self.xd_pu and self.xd2_pu <= self.xq1_pu <= self.xq_pu):
            raise ValueError("the reactances must keep xl < xd2 <= xd1 <= xd and xd2 <= xq1 <= xq")
        return self

    @property
    def curve(self) -> Curve:
        return fit(self.curve_kind, 1.0, self.s10, 1.2, self.s12)

    def resolve(self, step_s: float) -> None:
        self.resolve_dampers(step_s, self.xq1_pu)
        self.tq01_s = max(self.tq01_s, step_s * self.xq_pu / self.xd2_pu)

    def numbers(self) -> list[float]:
        return [*super().numbers(), *self.curve]

    def q_axis(self, voltage: complex, current: complex) -> complex:
        inner = voltage + self.impedance * current
        on_q = saturation(abs(inner), *self.curve) * (self.xq_pu - self.xl_pu) / (self.xd_pu - self.xl_pu)
        return inner * (1 + on_q) + 1j * (self.xq_pu - self.xd2_pu) * current

    def start(self, s: Floats) -> States:
        xd, xq, xd1, xq1, xd2, xl = self.xd_pu, self.xq_pu, self.xd1_pu, self.xq1_pu, self.xd2_pu, self.xl_pu
        eq1, ed1 = s[EQ] + (xd1 - xd2) * s[ID], s[ED] - (xq1 - xd2) * s[IQ]
        s[EFD] = s[IFD] = eq1 + (xd - xd1) * s[ID] + s[EQ] * saturation(math.hypot(s[ED], s[EQ]), *self.curve)
        return {
            "eq1": State(eq1, (1 + (xd - xd1) * (xd1 - xd2) / (xd1 - xl) ** 2) / self.td01_s),
            "ed1": State(ed1, (1 + (xq - xq1) * (xq1 - xd2) / (xq1 - xl) ** 2) / self.tq01_s),
            "psi_kd": State(eq1 - (xd1 - xl) * s[ID], 1 / self.td02_s),
            "psi_kq": State(ed1 + (xq1 - xl) * s[IQ], 1 / self.tq02_s),
        }


class Genroe(Genrou):
    curve_kind: ClassVar[int] = POWER


@equation
def source(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    """The subtransient voltage divides between each axis's transient voltage and its damper flux."""
    xd1, xd2, xq1, xl = p[5], p[6], p[10], p[11]
    s[EQ] = x[2] + (xd2 - xl) / (xd1 - xl) * (x[0] - x[2])
    s[ED] = x[3] + (xd2 - xl) / (xq1 - xl) * (x[1] - x[3])


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    """T''do d(psi_kd)/dt = E'q - psi_kd - (X'd - Xl) Id = u

    T'do dE'q/dt = Efd - Ifd, with Ifd = E'q + (Xd - X'd) (Id + u (X'd - X''d) / (X'd - Xl)^2) + S E''q

    The q axis is alike, with S scaled by (Xq - Xl) / (Xd - Xl).
    """
    _, _, _, xd, xq, xd1, xd2, td01, td02, tq02, xq1, xl, tq01, _, _, kind, a, b = p
    extra = saturation(math.sqrt(s[ED] ** 2 + s[EQ] ** 2), kind, a, b)
    d_damper = x[0] - x[2] - (xd1 - xl) * s[ID]
    q_damper = x[1] - x[3] + (xq1 - xl) * s[IQ]
    s[IFD] = x[0] + (xd - xd1) * (s[ID] + d_damper * (xd1 - xd2) / (xd1 - xl) ** 2) + extra * s[EQ]
    on_q = x[1] - (xq - xq1) * (s[IQ] - q_damper * (xq1 - xd2) / (xq1 - xl) ** 2)
    dx[0] = -s[IFD] / td01
    dx[1] = -(on_q + extra * s[ED] * (xq - xl) / (xd - xl)) / tq01
    dx[2] = d_damper / td02
    dx[3] = q_damper / tq02
