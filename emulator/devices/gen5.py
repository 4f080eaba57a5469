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
from .base import ED, EFD, EQ, ID, IFD, IQ, States, SubtransientParameters, lag_state, state_positions

STATE = state_positions(["eq1", "eq2", "ed2"])


class Gen5(SubtransientParameters):
    """The parameters of GEN5."""

    @model_validator(mode="after")
    def _check_reactances(self) -> Self:
        if not (self.xd2_pu <= self.xd1_pu <= self.xd_pu and self.xd2_pu <= self.xq_pu):
            raise ValueError("the reactances must keep xd2 <= xd1 <= xd and xd2 <= xq")
        return self

    def fit_to_step(self, step_s: float) -> None:
        self.fit_dampers_to_step(step_s, self.xq_pu)

    def q_axis(self, voltage: complex, current: complex) -> complex:
        return voltage + complex(self.ra_pu, self.xq_pu) * current

    def start(self, s: Floats) -> States:
        eq1 = s[EQ] + (self.xd1_pu - self.xd2_pu) * s[ID]
        s[EFD] = s[IFD] = eq1 + (self.xd_pu - self.xd1_pu) * s[ID]
        return {
            STATE.eq1: lag_state(eq1, self.td01_s),
            STATE.eq2: lag_state(s[EQ], self.td02_s),
            STATE.ed2: lag_state(s[ED], self.tq02_s),
        }


@equation
def source(p: Gen5, x: Floats, dx: Floats, s: Floats) -> None:
    s[EQ] = x[STATE.eq2]
    s[ED] = x[STATE.ed2]


@equation
def rates(p: Gen5, x: Floats, dx: Floats, s: Floats) -> None:
    s[IFD] = x[STATE.eq1] + (p.xd_pu - p.xd1_pu) * s[ID]
    dx[STATE.eq1] = -s[IFD] / p.td01_s
    dx[STATE.eq2] = (x[STATE.eq1] - x[STATE.eq2] - (p.xd1_pu - p.xd2_pu) * s[ID]) / p.td02_s
    dx[STATE.ed2] = ((p.xq_pu - p.xd2_pu) * s[IQ] - x[STATE.ed2]) / p.tq02_s
