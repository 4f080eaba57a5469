"""GEN5: the textbook fifth-order machine, which needs no leakage reactance and does not saturate.

T'do dE'q/dt = Efd - E'q - (Xd - X'd) Id
T''do dE''q/dt = E'q - E''q - (X'd - X''d) Id
T''qo dE''d/dt = (Xq - X''d) Iq - E''d
"""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from ...grid.arrays import Floats
from ...grid.runtime.compiled import equation
from .base import ED, EFD, EQ, ID, IFD, IQ, States, SubtransientParameters, lag_state


class Gen5(SubtransientParameters):
    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.xd2_pu <= self.xd1_pu <= self.xd_pu and self.xd2_pu <= self.xq_pu):
            raise ValueError("the reactances must keep xd2 <= xd1 <= xd and xd2 <= xq")
        return self

    def resolve(self, step_s: float) -> None:
        self.resolve_dampers(step_s, self.xq_pu)

    def q_axis(self, voltage: complex, current: complex) -> complex:
        return voltage + complex(self.ra_pu, self.xq_pu) * current

    def start(self, s: Floats) -> States:
        eq1 = s[EQ] + (self.xd1_pu - self.xd2_pu) * s[ID]
        s[EFD] = s[IFD] = eq1 + (self.xd_pu - self.xd1_pu) * s[ID]
        return {
            "eq1": lag_state(eq1, self.td01_s),
            "eq2": lag_state(s[EQ], self.td02_s),
            "ed2": lag_state(s[ED], self.tq02_s),
        }


@equation
def source(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    s[EQ], s[ED] = x[1], x[2]


@equation
def rates(p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
    _, _, _, xd, xq, xd1, xd2, td01, td02, tq02 = p
    s[IFD] = x[0] + (xd - xd1) * s[ID]
    dx[0] = -s[IFD] / td01
    dx[1] = (x[0] - x[1] - (xd1 - xd2) * s[ID]) / td02
    dx[2] = ((xq - xd2) * s[IQ] - x[2]) / tq02
