"""GENCLS: a constant voltage behind the transient reactance."""

from __future__ import annotations

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Positive
from ...grid.runtime.compiled import equation
from .base import ED, EFD, EQ, IFD, MachineParameters, State, States, state_positions

STATE = state_positions(["e"])


class Gencls(MachineParameters):
    """The parameters of GENCLS."""

    ra_pu: NotNegative = 0.0
    xd1_pu: Positive = 0.3

    @property
    def impedance(self) -> complex:
        return complex(self.ra_pu, self.xd1_pu)

    def q_axis(self, voltage: complex, current: complex) -> complex:
        return voltage + self.impedance * current

    def start(self, s: Floats) -> States:
        s[EFD] = s[IFD] = s[EQ]
        return {STATE.e: State(s[EQ])}


@equation
def source(p: Gencls, x: Floats, dx: Floats, s: Floats) -> None:
    s[ED] = 0.0
    s[EQ] = x[STATE.e]


@equation
def rates(p: Gencls, x: Floats, dx: Floats, s: Floats) -> None:
    dx[STATE.e] = 0.0
