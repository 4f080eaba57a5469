"""What a device is: its parameters, its states at rest, and a function that gives their rates.

`rates(p, x, dx, s)` takes the parameters in the order of their fields, the states and their rates, and the signals of
its machine. Signals are per unit on the machine's rating. A device reads those it needs and writes its output.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

from ...grid.arrays import Floats
from ...grid.compiled import equation
from ...grid.errors import InputError
from ...grid.schema import NotNegative, Positive, Record

SIGNALS = 13
# SLIP is the speed less 1. ED and EQ are the subtransient voltage, and VS is the stabiliser's output.
SLIP, VT, ID, IQ, ED, EQ, PE, PM, EFD, IFD, VS, V_REF, P_REF = range(SIGNALS)


class State(NamedTuple):
    """`decay` is -d(rate)/d(state). The integrator treats that part exactly, and keeps the state within its limits."""

    value: float
    decay: float = 0.0
    low: float = -math.inf
    high: float = math.inf


class Parameters(Record):
    slot: ClassVar[str]

    @abstractmethod
    def start(self, s: Floats) -> list[State]:
        """The states at which nothing moves, given the signals. It also sets the references that this takes."""

    def numbers(self) -> list[float]:
        """What `rates` gets as `p`. It is asked for after `start`."""
        return [float(value) for value in vars(self).values()]


class MachineParameters(Parameters):
    """A voltage (ED, EQ) behind `impedance`. The swing equation is the same for all, and is in `machines.py`."""

    slot: ClassVar[str] = "machine"

    h_s: Positive = 4.0
    d_pu: NotNegative = 0.0

    @property
    @abstractmethod
    def impedance(self) -> complex: ...

    @abstractmethod
    def q_axis(self, voltage: complex, current: complex) -> complex:
        """A phasor along the q axis in the steady state."""


def lag_state(
    value: float, time_s: float, limits: tuple[float, float] = (-math.inf, math.inf), what: str = ""
) -> State:
    if not limits[0] - 1e-9 <= value <= limits[1] + 1e-9:
        raise InputError(f"the power flow needs {what} of {value:.3f} pu, outside {limits[0]:g} to {limits[1]:g}")
    return State(value, 1 / time_s if time_s else 0.0, min(limits[0], value), max(limits[1], value))


@equation
def lag(u: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """1 / (1 + s T), on state k. With T = 0 the input passes straight through."""
    if time_s == 0.0:
        dx[k] = 0.0
        return u
    dx[k] = (u - x[k]) / time_s
    return float(x[k])


@equation
def lead_lag(u: float, lead_s: float, lag_s: float, x: Floats, dx: Floats, k: int) -> float:
    """(1 + s T_lead) / (1 + s T_lag)."""
    return lag(u, lag_s, x, dx, k) + lead_s * float(dx[k])


@equation
def washout(u: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """s T / (1 + s T)."""
    return u - lag(u, time_s, x, dx, k)


@equation
def limit(u: float, low: float, high: float) -> float:
    return min(max(u, low), high)
