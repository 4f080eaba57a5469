"""What a device is: its parameters, its states at rest, and a function that gives their rates.

`rates(p, x, dx, s)` takes the device's `numbers`, its states and their rates, and the signals of its machine. Signals
are per unit on the machine's rating. A device reads those it needs and writes its output.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, NamedTuple

from pydantic import ConfigDict, PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Positive, Record

SIGNALS = 18
# SLIP is the speed less 1. ED and EQ are the subtransient voltage, and VD and VQ that of the terminal. VS is the
# stabiliser's output, EFD_MIN and EFD_MAX what the limiter lets through, and RAD_PER_S the nominal speed.
SLIP, VT, VD, VQ, ID, IQ, ED, EQ, PE, PM, EFD, IFD, VS, V_REF, EFD_MIN, EFD_MAX, P_REF, RAD_PER_S = range(SIGNALS)


class Short(NamedTuple):
    """What becomes of a time constant that the step cannot resolve.

    A lag that can `vanish` is passed through below a quarter of the step. Any other is lengthened to half of it, and
    its `lead` by as much, which keeps the phase at the frequencies that the step can show.
    """

    vanish: bool = False
    lead: str | None = None


Lag = Annotated[NotNegative, Short(vanish=True)]
Needed = Annotated[NotNegative, Short()]


class State(NamedTuple):
    """`decay` is -d(rate)/d(state). The integrator treats that part exactly, and keeps the state within its limits."""

    value: float
    decay: float = 0.0
    low: float = -math.inf
    high: float = math.inf


States = dict[str, State]


def lag_state(value: float, time_s: float, low: float = -math.inf, high: float = math.inf) -> State:
    return State(value, 1 / time_s if time_s else 0.0, low, high)


class Parameters(Record):
    """Each plant has its own copy, which `resolve` and `start` adjust."""

    model_config = ConfigDict(frozen=False)
    slot: ClassVar[str]
    _widened: list[str] = PrivateAttr(default_factory=list)

    @abstractmethod
    def start(self, s: Floats) -> States:
        """The states at which nothing moves, given the signals. It also sets the references that this takes."""

    def numbers(self) -> list[float]:
        """What `rates` gets as `p`: the parameters in the order of their fields, and whatever a model adds."""
        return [float(value) for value in vars(self).values()]

    def resolve(self, step_s: float) -> None:
        """Make every time constant one that this step can integrate."""
        for key, field in type(self).model_fields.items():
            for short in (each for each in field.metadata if isinstance(each, Short)):
                value = getattr(self, key)
                if short.vanish and value < step_s / 4:
                    setattr(self, key, 0.0)
                elif not short.vanish and value < step_s / 2 and (value or not short.lead):
                    setattr(self, key, step_s / 2)
                    if short.lead:
                        setattr(self, short.lead, getattr(self, short.lead) + step_s / 2 - value)

    def admit(self, value: float, low: str, high: str, scale: float = 1.0) -> tuple[float, float]:
        """These limits, widened if they must be to hold the starting `value` / `scale`."""
        for key, sign in ((low, -1), (high, 1)):
            if (excess := sign * (value / scale - getattr(self, key))) > 0:
                setattr(self, key, value / scale)
                self._widened += [key] * bool(excess > 1e-6)
        return getattr(self, low), getattr(self, high)

    @property
    def widened(self) -> list[str]:
        return self._widened


class MachineParameters(Parameters):
    """A voltage (ED, EQ) behind `impedance`. With `h_s` 0 it is an infinite bus.

    The swing equation is the same for all, and is in `machines.py`. So is the term Efd / `field_time_s` in the rate of
    the first state, since exciters need the field current before they give Efd.
    """

    slot: ClassVar[str] = "machine"

    h_s: NotNegative = 4.0
    d_pu: NotNegative = 0.0
    ra_pu: NotNegative = 0.0025

    @property
    @abstractmethod
    def impedance(self) -> complex: ...

    @property
    def field_time_s(self) -> float:
        return math.inf

    @abstractmethod
    def q_axis(self, voltage: complex, current: complex) -> complex:
        """A phasor along the q axis in the steady state."""


class SubtransientParameters(MachineParameters):
    """A 1 in a name is one prime, and a 2 is two: `xd1_pu` is X'd. X''q equals X''d."""

    xd_pu: Positive = 1.8
    xq_pu: Positive = 1.7
    xd1_pu: Positive = 0.3
    xd2_pu: Positive = 0.25
    td01_s: Positive = 8.0
    td02_s: NotNegative = 0.03
    tq02_s: NotNegative = 0.05

    @property
    def impedance(self) -> complex:
        return complex(self.ra_pu, self.xd2_pu)

    @property
    def field_time_s(self) -> float:
        return self.td01_s

    def resolve_dampers(self, step_s: float, xq_before_pu: float) -> None:
        """In a short circuit a damper is faster than on open circuit, by the ratio of the reactances."""
        self.td02_s = max(self.td02_s, 0.5 * step_s * self.xd1_pu / self.xd2_pu)
        self.tq02_s = max(self.tq02_s, 0.5 * step_s * xq_before_pu / self.xd2_pu)


class Exciter(Parameters):
    slot: ClassVar[str] = "exciter"


class Governor(Parameters):
    slot: ClassVar[str] = "governor"


class Stabiliser(Parameters):
    slot: ClassVar[str] = "stabiliser"
