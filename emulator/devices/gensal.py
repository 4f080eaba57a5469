"""GENSAL: a salient-pole machine. Its d axis is that of GENROU, and saturates with E'q. Its q axis has one damper."""

from __future__ import annotations

from typing import ClassVar, Self

from pydantic import model_validator

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Positive
from ...grid.runtime.compiled import equation
from .base import ED, EFD, EQ, ID, IFD, IQ, State, States, SubtransientParameters, state_positions
from .saturation import QUADRATIC, Curve, fit_curve, saturation

STATE = state_positions(["eq1", "psi_kd", "ed2"])


class Gensal(SubtransientParameters):
    """The parameters of GENSAL. `s10` and `s12` are the saturation at an E'q of 1.0 and of 1.2 pu."""

    derived: ClassVar = {"curve": Curve}

    xd_pu: Positive = 1.0
    xq_pu: Positive = 0.65
    td01_s: Positive = 6.0
    xl_pu: NotNegative = 0.15
    s10: NotNegative = 0.0
    s12: NotNegative = 0.0

    @model_validator(mode="after")
    def _check_reactances(self) -> Self:
        if not (self.xl_pu < self.xd2_pu <= self.xd1_pu <= self.xd_pu and self.xd2_pu <= self.xq_pu):
            raise ValueError("the reactances must keep xl < xd2 <= xd1 <= xd and xd2 <= xq")
        return self

    @property
    def curve(self) -> Curve:
        return fit_curve(QUADRATIC, 1.0, self.s10, 1.2, self.s12)

    def fit_to_step(self, step_s: float) -> None:
        self.fit_dampers_to_step(step_s, self.xq_pu)

    def q_axis(self, voltage: complex, current: complex) -> complex:
        return voltage + complex(self.ra_pu, self.xq_pu) * current

    def start(self, s: Floats) -> States:
        xd, xd1 = self.xd_pu, self.xd1_pu
        xd2, xl = self.xd2_pu, self.xl_pu
        eq1 = s[EQ] + (xd1 - xd2) * s[ID]
        s[EFD] = s[IFD] = eq1 * (1 + saturation(eq1, self.curve)) + (xd - xd1) * s[ID]
        return {
            STATE.eq1: State(eq1, (1 + (xd - xd1) * (xd1 - xd2) / (xd1 - xl) ** 2) / self.td01_s),
            STATE.psi_kd: State(eq1 - (xd1 - xl) * s[ID], 1 / self.td02_s),
            STATE.ed2: State(s[ED], 1 / self.tq02_s),
        }


@equation
def source(p: Gensal, x: Floats, dx: Floats, s: Floats) -> None:
    s[EQ] = x[STATE.psi_kd] + (p.xd2_pu - p.xl_pu) / (p.xd1_pu - p.xl_pu) * (x[STATE.eq1] - x[STATE.psi_kd])
    s[ED] = x[STATE.ed2]


@equation
def rates(p: Gensal, x: Floats, dx: Floats, s: Floats) -> None:
    xd, xq, xd1, xd2, xl = p.xd_pu, p.xq_pu, p.xd1_pu, p.xd2_pu, p.xl_pu
    eq1 = x[STATE.eq1]
    damper = eq1 - x[STATE.psi_kd] - (xd1 - xl) * s[ID]
    s[IFD] = eq1 * (1.0 + saturation(eq1, p.curve)) + (xd - xd1) * (s[ID] + damper * (xd1 - xd2) / (xd1 - xl) ** 2)
    dx[STATE.eq1] = -s[IFD] / p.td01_s
    dx[STATE.psi_kd] = damper / p.td02_s
    dx[STATE.ed2] = ((xq - xd2) * s[IQ] - x[STATE.ed2]) / p.tq02_s
