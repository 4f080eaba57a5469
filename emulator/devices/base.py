"""The base of every dynamic model: its parameters, its states at rest, and the signals that it shares with its machine.

A model is a class of parameters and a function that gives the rates of its states:

    STATE = state_positions(["efd"])

    class Simple(Exciter):
        k: Positive = 50.0
        te_s: Lag = 0.05

        def start(self, s: Floats) -> States:
            s[V_REF] = s[VT] + s[EFD] / self.k
            return {STATE.efd: lag_state(s[EFD], self.te_s)}

    @equation
    def rates(p: Simple, x: Floats, dx: Floats, s: Floats) -> None:
        s[EFD] = lag(p.k * (s[V_REF] - s[VT]), p.te_s, x, dx, STATE.efd)

`p` holds the parameters by name, `x` the states, `dx` their rates, and `s` the signals of the machine, per unit on its
rating. A device reads the signals that it needs and writes its output.

The compiled equations depend on the order of the signals and of the fields here. The kernel cache follows this file
because it holds the word `@equation`.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import namedtuple
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import ConfigDict, PrivateAttr

from ...grid.arrays import Floats
from ...grid.records.schema import NotNegative, Positive, Record

SIGNALS = 18
(
    SLIP,  # the speed less 1
    VT,  # the terminal voltage: its magnitude, and its parts on the d and q axes
    VD,
    VQ,
    ID,  # the stator current
    IQ,
    ED,  # the subtransient voltage
    EQ,
    PE,  # the air-gap power
    PM,  # the turbine's power
    EFD,  # the field voltage
    IFD,  # the field current
    VS,  # the stabiliser's output
    V_REF,  # the exciter's set-point
    EFD_MIN,  # the range of field voltage that the excitation limiters let through
    EFD_MAX,
    P_REF,  # the governor's set-point
    RAD_PER_S,  # the nominal speed
) = range(SIGNALS)

# A limit that is widened by less than this is not reported.
_NOTABLE_WIDENING = 1e-6


class IfShort(NamedTuple):
    """Marks a time constant, and says what becomes of it if the step cannot resolve it.

    A lag that `may_vanish` is passed through below a quarter of the step. Any other is lengthened to half of it, and
    the field named by `lead` by as much, which keeps the phase at the frequencies that the step can show.
    """

    may_vanish: bool = False
    lead: str | None = None


Lag = Annotated[NotNegative, IfShort(may_vanish=True)]
# A time constant that the equations divide by, so that it can never be zero.
NonzeroLag = Annotated[NotNegative, IfShort()]


class State(NamedTuple):
    """The starting value of one state, and how it is integrated.

    `decay` is -d(rate)/d(state). The integrator treats that part exactly, and keeps the state from `low` to `high`.
    """

    value: float
    decay: float = 0.0
    low: float = -math.inf
    high: float = math.inf


class StatePosition(int):
    """The position of a state in its device's `x` and `dx`, which also knows the state's name."""

    name: str


# What `start` returns. The last position may hold a list, for a chain of states whose length is a parameter.
States = Mapping[StatePosition, State | list[State]]


def state_positions(names: list[str]) -> Any:
    """Name the states of a model. The result has an attribute for each name, which is a constant in compiled code."""
    positions = []
    for index, name in enumerate(names):
        position = StatePosition(index)
        position.name = name
        positions.append(position)
    named_tuple: Any = namedtuple("StatePositions", names)  # type: ignore[misc]
    return named_tuple(*positions)


def lag_state(value: float, time_s: float, low: float = -math.inf, high: float = math.inf) -> State:
    """Return the state of a first-order lag that rests at `value`."""
    return State(value, 1 / time_s if time_s else 0.0, low, high)


class Parameters(Record):
    """The parameters of one device. Each plant has its own copy, which `fit_to_step` and `start` adjust.

    The equations can read every field by name, and also the properties and class variables that `derived` lists. It
    gives the type of each: `float`, or a NamedTuple of numbers. In compiled code every number is a float.
    """

    model_config = ConfigDict(frozen=False)
    slot: ClassVar[str]
    derived: ClassVar[Mapping[str, Any]] = {}
    _widened: list[str] = PrivateAttr(default_factory=list)

    @abstractmethod
    def start(self, s: Floats) -> States:
        """Return the states at which nothing moves, given the signals, and set the references that this takes."""

    def states_at_rest(self, s: Floats) -> dict[str, State]:
        """Start the device, and return its states by name in the order of their positions."""
        states: dict[str, State] = {}
        for position, state in sorted(self.start(s).items()):
            if position != len(states):
                raise TypeError(f"{type(self).__name__}.start does not give one state for each before {position.name}")
            if isinstance(state, list):
                for number, link in enumerate(state, start=1):
                    states[f"{position.name}{number}"] = link
            else:
                states[position.name] = state
        return states

    @classmethod
    def layout(cls) -> np.dtype[np.void]:
        """Return the record type through which the equations read `numbers` by name."""
        members: list[tuple[str, Any]] = [(name, np.float64) for name in cls.model_fields]
        for name, kind in cls.derived.items():
            if kind is float:
                members.append((name, np.float64))
            else:
                members.append((name, [(part, np.float64) for part in kind._fields]))
        return np.dtype(members, align=True)

    def numbers(self) -> list[float]:
        """Return the values of the fields, and then the derived values, as `layout` names them."""
        numbers = [float(getattr(self, name)) for name in type(self).model_fields]
        for name, kind in self.derived.items():
            if kind is float:
                numbers.append(float(getattr(self, name)))
            else:
                numbers.extend(getattr(self, name))
        return numbers

    def fit_to_step(self, step_s: float) -> None:
        """Make every time constant one that this step can integrate."""
        for name, field in type(self).model_fields.items():
            for rule in field.metadata:
                if isinstance(rule, IfShort):
                    self._fit_time_constant(name, rule, step_s)

    def _fit_time_constant(self, name: str, rule: IfShort, step_s: float) -> None:
        time_s = getattr(self, name)
        if rule.may_vanish:
            if time_s < step_s / 4:
                setattr(self, name, 0.0)
            return
        is_bypassed_lead_lag = rule.lead and not time_s
        if time_s < step_s / 2 and not is_bypassed_lead_lag:
            setattr(self, name, step_s / 2)
            if rule.lead:
                setattr(self, rule.lead, getattr(self, rule.lead) + step_s / 2 - time_s)

    def widen_limits(self, value: float, low: str, high: str, scale: float = 1.0) -> tuple[float, float]:
        """Return the limits in the fields `low` and `high`, widened if need be to hold `value` / `scale`."""
        for name, sign in ((low, -1), (high, 1)):
            excess = sign * (value / scale - getattr(self, name))
            if excess > 0:
                setattr(self, name, value / scale)
            if excess > _NOTABLE_WIDENING:
                self._widened.append(name)
        return getattr(self, low), getattr(self, high)

    @property
    def widened(self) -> list[str]:
        """The names of the limits that had to be widened to hold the start."""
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
        """The time constant through which Efd drives the first state. It is infinite without a field winding."""
        return math.inf

    @abstractmethod
    def q_axis(self, voltage: complex, current: complex) -> complex:
        """Return a phasor that lies along the q axis in the steady state."""


class SubtransientParameters(MachineParameters):
    """The parameters of a machine with damper circuits.

    A 1 in a name is one prime, and a 2 is two: `xd1_pu` is X'd. X''q equals X''d.
    """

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

    def fit_dampers_to_step(self, step_s: float, xq_before_pu: float) -> None:
        """Lengthen the dampers' time constants to what the step can follow.

        In a short circuit a damper is faster than on open circuit, by the ratio of the reactances. `xq_before_pu` is
        the q-axis reactance next above the subtransient one.
        """
        self.td02_s = max(self.td02_s, 0.5 * step_s * self.xd1_pu / self.xd2_pu)
        self.tq02_s = max(self.tq02_s, 0.5 * step_s * xq_before_pu / self.xd2_pu)


class Exciter(Parameters):
    """A device that gives the field voltage EFD."""

    slot: ClassVar[str] = "exciter"


class Governor(Parameters):
    """A governor with its turbine, which gives the mechanical power PM."""

    slot: ClassVar[str] = "governor"


class Stabiliser(Parameters):
    """A power system stabiliser, which gives the signal VS that the exciter adds to its set-point."""

    slot: ClassVar[str] = "stabiliser"
