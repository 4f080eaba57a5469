"""GENSAL: a salient-pole machine. Its d axis is that of GENROU, and saturates with E'q. Its q axis has one damper."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Positive
from ...grid.runtime.compiled import equation
from .base import ED, EFD, EQ, ID, IFD, IQ, State, States, SubtransientParameters
from .saturation import QUADRATIC, Curve, fit, saturation


class Gensal(SubtransientParameters):
    xd_pu: Positive = 1.0
    xq_pu: Positive = 0.65
    td01_s: Positive = 6.0
    xl_pu: NotNegative = 0.15
    s10: NotNegative = 0.0
    s12: NotNegative = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.xl_pu < self.xd2_pu <= self.xd1_pu <= self.xd_pu and self.xd2_pu <= self.xq_pu):
            raise ValueError("the reactances must keep xl < xd2 <= xd1 <= xd and xd2 <= xq")
        return self

    @property
    def curve(self) -> Curve:
        return fit(QUADRATIC, 1.0, self.s10, 1.2, self.s12)

    def resolve(self, step_s: float) -> None:
        self.resolve_dampers(step_s, self.xq_pu)

    def numbers(self) -> list[float]:
        return [*super().numbers(), *self.curve]

    def q_axis(self, voltage: complex, current: complex) -> complex:
        return voltage + complex(self.ra_pu, self.xq_pu) * current

    def start(self, s: Floats) -> States:
        xd, xd1, xd2, xl = self.xd_pu, self.xd1_pu, self.xd2_pu, self.xl_pu
        eq1 = s[EQ] + (xd1 - xd2) * s[ID]
        s[EFD] = s[IFD] = eq1 * (1 + saturation(eq1, *self.curve)) + (xd - xd1) * s[ID]
        return {
            "eq1": State(eq1, (1 + (xd - xd1) * (xd1 - xd2) / (xd1 - xl) ** 2) / self.td01_s),
            "psi_kd": State(eq1 - (xd1 - xl) * s[ID], 1 / self.td02_s),
            "ed2": State(s[ED], 1 / self.tq02_s),
        }


@equation
def source(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    xd1, xd2, xl = p[5], p[6], p[10]
    s[EQ], s[ED] = x[1] + (xd2 - xl) / (xd1 - xl) * (x[0] - x[1]), x[2]


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    _, _, _, xd, xq, xd1, xd2, td01, td02, tq02, xl, _, _, kind, a, b = p
    damper = x[0] - x[1] - (xd1 - xl) * s[ID]
    s[IFD] = x[0] * (1.0 + saturation(x[0], kind, a, b)) + (xd - xd1) * (s[ID] + damper * (xd1 - xd2) / (xd1 - xl) ** 2)
    dx[0] = -s[IFD] / td01
    dx[1] = damper / td02
    dx[2] = ((xq - xd2) * s[IQ] - x[2]) / tq02
