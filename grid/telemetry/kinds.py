"""The kinds of point, and the table from which the wire, the recordings and the console learn what each is.

A new kind also needs its points and true values in `metering.py`, its elements in `binding.py`, and, if it takes
commands, their effect in the plant.
"""

from __future__ import annotations

from enum import Enum, StrEnum, auto
from typing import NamedTuple, overload

from ..arrays import Bools, Floats


class Kind(StrEnum):
    """What a point reports. The value is the part of a point's name before the colon."""

    V = "v"
    P_INJ = "p_inj"
    Q_INJ = "q_inj"
    P_FLOW = "p_flow"
    Q_FLOW = "q_flow"
    I_FLOW = "i_flow"
    V_ANGLE = "v_angle"
    I_REAL = "i_real"
    I_IMAG = "i_imag"
    FREQUENCY = "frequency"
    STATUS = "status"
    TAP = "tap"
    SHIFT = "shift"
    SHUNT = "shunt"
    DC_LINE_CURRENT = "dc_line_current"
    DC_ELECTRODE_CURRENT = "dc_electrode_current"
    DC_VOLTAGE = "dc_voltage"
    CONVERTER_CURRENT = "converter_current"
    CONVERTER_P = "converter_p"
    CONVERTER_Q = "converter_q"
    CONVERTER_ANGLE = "converter_angle"
    CONVERTER_TAP = "converter_tap"
    P_SET = "p_set"
    V_SET = "v_set"
    P_ORDER = "p_order"
    I_ORDER = "i_order"
    AUTO = "auto"
    SPEED = "speed"
    FIELD = "field"
    TURBINE = "turbine"
    STABILISER = "stabiliser"
    FIRING = "firing"
    V_LINE = "v_line"
    P_LOAD = "p_load"
    Q_LOAD = "q_load"
    P_GEN = "p_gen"
    Q_GEN = "q_gen"
    Q_SET = "q_set"
    FAULT = "fault"
    TRIP = "trip"


class PointType(Enum):
    """The data type of a point, from which each protocol chooses its object type.

    A single point has two states. A double point has four: in transit, off, on and faulty. A counter only rises.
    """

    ANALOG = auto()
    SINGLE = auto()
    DOUBLE = auto()
    COUNTER = auto()


class CommandType(Enum):
    """What a command to a point does. `Point.accepts` says whether a given point takes one."""

    NONE = auto()
    SWITCH = auto()  # to either of two states
    RESET = auto()  # of a latched indication
    POSITION = auto()  # of a tap changer, a phase shifter or a shunt's banks
    SET_POINT = auto()
    MANUAL = auto()  # a controller's output, which the user drives while that controller is off


class Location(Enum):
    """Where the meters of a kind can stand. The estimators group their rows by it."""

    OTHER = auto()
    NODE = auto()
    BRANCH_END = auto()
    SETTING = auto()  # `Point.element` is then a position in the grid's `settings`
    DC_BRANCH = auto()
    SMART_METER = auto()


class KindSpec(NamedTuple):
    """What all points of one kind have in common.

    `measured` says whether the kind is an input of the estimator. For a single point, `commands` and `states`
    have the words for 0 and for 1.
    """

    unit: str
    type: PointType = PointType.ANALOG
    measured: bool = True
    command: CommandType = CommandType.NONE
    location: Location = Location.OTHER
    commands: tuple[str, str] = ("off", "on")
    states: tuple[str, str] = ("off", "on")


KINDS: dict[Kind, KindSpec] = {
    Kind.V: KindSpec("pu", location=Location.NODE),
    Kind.V_LINE: KindSpec("pu", location=Location.NODE),
    Kind.P_INJ: KindSpec("MW", location=Location.NODE),
    Kind.Q_INJ: KindSpec("Mvar", location=Location.NODE),
    Kind.P_FLOW: KindSpec("MW", location=Location.BRANCH_END),
    Kind.Q_FLOW: KindSpec("Mvar", location=Location.BRANCH_END),
    Kind.I_FLOW: KindSpec("A", location=Location.BRANCH_END),
    Kind.V_ANGLE: KindSpec("deg"),
    Kind.I_REAL: KindSpec("A"),
    Kind.I_IMAG: KindSpec("A"),
    Kind.FREQUENCY: KindSpec("Hz"),
    Kind.STATUS: KindSpec(
        "", PointType.SINGLE, command=CommandType.SWITCH, commands=("open", "close"), states=("open", "closed")
    ),
    Kind.TAP: KindSpec("pu", command=CommandType.POSITION, location=Location.SETTING),
    Kind.SHIFT: KindSpec("deg", command=CommandType.POSITION, location=Location.SETTING),
    Kind.SHUNT: KindSpec("Mvar", command=CommandType.POSITION, location=Location.SETTING),
    Kind.DC_LINE_CURRENT: KindSpec("A", location=Location.DC_BRANCH),
    Kind.DC_ELECTRODE_CURRENT: KindSpec("A", location=Location.DC_BRANCH),
    Kind.DC_VOLTAGE: KindSpec("kV"),
    Kind.CONVERTER_CURRENT: KindSpec("A", location=Location.DC_BRANCH),
    Kind.CONVERTER_P: KindSpec("MW"),
    Kind.CONVERTER_Q: KindSpec("Mvar"),
    Kind.CONVERTER_ANGLE: KindSpec("deg"),
    Kind.CONVERTER_TAP: KindSpec("pu", command=CommandType.POSITION),
    Kind.P_LOAD: KindSpec("MW", location=Location.SMART_METER),
    Kind.Q_LOAD: KindSpec("Mvar", location=Location.SMART_METER),
    Kind.P_GEN: KindSpec("MW"),
    Kind.Q_GEN: KindSpec("Mvar"),
    Kind.P_SET: KindSpec("MW", measured=False, command=CommandType.SET_POINT),
    Kind.Q_SET: KindSpec("Mvar", measured=False, command=CommandType.SET_POINT),
    Kind.V_SET: KindSpec("pu", measured=False, command=CommandType.SET_POINT),
    Kind.P_ORDER: KindSpec("MW", measured=False, command=CommandType.SET_POINT),
    Kind.I_ORDER: KindSpec("A", measured=False, command=CommandType.SET_POINT),
    Kind.SPEED: KindSpec("Hz", measured=False),
    Kind.FIELD: KindSpec("pu", measured=False, command=CommandType.MANUAL),
    Kind.TURBINE: KindSpec("MW", measured=False, command=CommandType.MANUAL),
    Kind.STABILISER: KindSpec("pu", measured=False, command=CommandType.MANUAL),
    Kind.FIRING: KindSpec("deg", measured=False, command=CommandType.MANUAL),
    Kind.AUTO: KindSpec("", PointType.SINGLE, measured=False, command=CommandType.SWITCH),
    Kind.FAULT: KindSpec(
        "",
        PointType.SINGLE,
        measured=False,
        command=CommandType.RESET,
        commands=("reset", "set"),
        states=("clear", "fault"),
    ),
    Kind.TRIP: KindSpec(
        "",
        PointType.SINGLE,
        measured=False,
        command=CommandType.RESET,
        commands=("reset", "set"),
        states=("clear", "tripped"),
    ),
}


def _located_at(location: Location) -> tuple[Kind, ...]:
    return tuple(kind for kind, spec in KINDS.items() if spec.location is location)


# These views of the table are for `Points.mask`, and for tests with `in`.
BINARY = tuple(kind for kind, spec in KINDS.items() if spec.type is PointType.SINGLE)
NOT_MEASURED = tuple(kind for kind, spec in KINDS.items() if not spec.measured)
MANUAL_OUTPUTS = tuple(kind for kind, spec in KINDS.items() if spec.command is CommandType.MANUAL)
SETTINGS = _located_at(Location.SETTING)
DC_CURRENTS = _located_at(Location.DC_BRANCH)
AT_NODES = _located_at(Location.NODE)
AT_ENDS = _located_at(Location.BRANCH_END)
SMART_METERED = _located_at(Location.SMART_METER)


@overload
def is_on(values: float) -> bool: ...
@overload
def is_on(values: Floats) -> Bools: ...
def is_on(values: float | Floats) -> bool | Bools:
    """Return whether a single point is 1: closed, on or set. Scans carry it as a float, and NaN is not on."""
    return values > 0.5
