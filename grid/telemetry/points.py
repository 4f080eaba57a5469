"""The vocabulary that instruments, wire maps and the estimator share: what a point is, and a list of them."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, floats, ints
from ..errors import InputError, unknown


class Kind(StrEnum):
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


DC_CURRENTS = (Kind.DC_LINE_CURRENT, Kind.DC_ELECTRODE_CURRENT, Kind.CONVERTER_CURRENT)
UNITS = {
    kind: unit
    for unit, kinds in {
        "pu": (Kind.V, Kind.V_LINE, Kind.V_SET, Kind.TAP, Kind.CONVERTER_TAP, Kind.FIELD, Kind.STABILISER),
        "MW": (
            Kind.P_INJ,
            Kind.P_FLOW,
            Kind.CONVERTER_P,
            Kind.P_SET,
            Kind.P_ORDER,
            Kind.TURBINE,
            Kind.P_LOAD,
            Kind.P_GEN,
        ),
        "Mvar": (Kind.Q_INJ, Kind.Q_FLOW, Kind.CONVERTER_Q, Kind.SHUNT, Kind.Q_LOAD, Kind.Q_GEN, Kind.Q_SET),
        "A": (Kind.I_FLOW, Kind.I_REAL, Kind.I_IMAG, Kind.I_ORDER, *DC_CURRENTS),
        "kV": (Kind.DC_VOLTAGE,),
        "Hz": (Kind.FREQUENCY, Kind.SPEED),
        "deg": (Kind.V_ANGLE, Kind.CONVERTER_ANGLE, Kind.SHIFT, Kind.FIRING),
        "": (Kind.STATUS, Kind.AUTO, Kind.FAULT),
    }.items()
    for kind in kinds
}
# The element of each of these is its place among the settings of the grid.
SETTINGS = (Kind.TAP, Kind.SHIFT, Kind.SHUNT)
BINARY = (Kind.STATUS, Kind.AUTO, Kind.FAULT)
# On a feeder: what can be read at any node, what at any end of a branch, and what smart meters report.
AT_NODES = (Kind.V, Kind.V_LINE, Kind.P_INJ, Kind.Q_INJ)
AT_ENDS = (Kind.P_FLOW, Kind.Q_FLOW, Kind.I_FLOW)
SMART = (Kind.P_LOAD, Kind.Q_LOAD)
# What a controller drives, and the user does while that controller is off.
DRIVEN = (Kind.FIELD, Kind.TURBINE, Kind.STABILISER, Kind.FIRING)
NOT_MEASURED = (
    Kind.FAULT,
    Kind.P_SET,
    Kind.Q_SET,
    Kind.V_SET,
    Kind.P_ORDER,
    Kind.I_ORDER,
    Kind.AUTO,
    Kind.SPEED,
    *DRIVEN,
)


class Range(NamedTuple):
    """What a command may ask for, in the point's own unit.

    Values snap to the nearest of `levels` if there are any, or with a `step` to `anchor` plus whole steps.
    """

    low: float
    high: float
    step: float | None = None
    anchor: float = 0.0
    levels: tuple[float, ...] = ()

    def snap(self, value: float) -> float:
        if self.levels:
            return min(self.levels, key=lambda level: abs(level - value))
        if self.step:
            value = self.anchor + self.step * round((value - self.anchor) / self.step)
        return min(max(value, self.low), self.high)

    def beyond(self, value: float, upward: bool) -> float:
        """The first position at or past `value`, or else the end of the range."""
        if self.levels:
            past = [level for level in self.levels if (level >= value if upward else level <= value)]
            return min(past, default=self.high) if upward else max(past, default=self.low)
        return self.snap(value + (0.499 if upward else -0.499) * (self.step or 0.0))


TWO_STATES = Range(0, 1)


class Point(NamedTuple):
    """One reading. `element` counts among the things that its kind is measured on, such as sections or branch ends.

    `sigma` is in the point's own unit, and zero where the reading is exact. On the wire, a voltage whose `base_kv` is
    known is in kV. Only a feeder's have a `phase`.
    """

    name: str
    kind: Kind
    element: int
    bus: str
    to_bus: str
    circuit: str
    rtu: str
    sigma: float = 0.0
    base_kv: float | None = None
    accepts: Range | None = None
    phase: int | None = None

    @property
    def unit(self) -> str:
        return UNITS[self.kind]

    @property
    def wire_unit(self) -> str:
        return "kV" if self.base_kv else self.unit

    @property
    def wire_scale(self) -> float:
        return self.base_kv or 1.0

    def meaning(self, value: float) -> str:
        """Of a command to a binary point."""
        return {Kind.STATUS: ("open", "close"), Kind.FAULT: ("reset", "set")}.get(self.kind, ("off", "on"))[bool(value)]

    def accept(self, value: float, *, on_wire: bool = False) -> float:
        """The value, in the point's own unit, that a command sets; or the reason to refuse it."""
        if self.accepts is None:
            raise InputError(f"{self.name} takes no commands")
        low, high = self.accepts[:2]
        if self.kind in BINARY:
            if value not in (0, 1):
                raise InputError(f"{self.name} takes 1 ({self.meaning(1)}) or 0 ({self.meaning(0)}), not {value:g}")
            return float(value)
        scale, unit = (self.wire_scale, self.wire_unit) if on_wire else (1.0, self.unit)
        slack = 1e-6 * max(abs(low), abs(high))  # a limit sent as a float32 is still within range
        if not low - slack <= value / scale <= high + slack:
            raise InputError(f"{self.name} takes {low * scale:g} to {high * scale:g} {unit}, not {value:g}")
        return self.accepts.snap(value / scale)


class Command(NamedTuple):
    """An accepted command, in the point's own unit."""

    point: Point
    value: float


class Points(tuple[Point, ...]):
    """A fixed list of points, with its columns as arrays."""

    @cached_property
    def position(self) -> dict[str, int]:
        return {point.name: k for k, point in enumerate(self)}

    @cached_property
    def element(self) -> Ints:
        return ints(point.element for point in self)

    @cached_property
    def sigma(self) -> Floats:
        return floats(point.sigma for point in self)

    @cached_property
    def wire_scale(self) -> Floats:
        return floats(point.wire_scale for point in self)

    @cached_property
    def rtus(self) -> dict[str, Ints]:
        """The points of each RTU."""
        return _group([point.rtu for point in self])

    @cached_property
    def _kinds(self) -> dict[str, Ints]:
        return _group([point.kind for point in self])

    @cached_property
    def wire_decimals(self) -> Ints:
        """Those of the largest decimal step that is at most a fifth of sigma."""
        step = np.where(self.sigma > 0, self.sigma * self.wire_scale / 5, 1e-6)
        return np.maximum(-np.floor(np.log10(step) + 1e-9), 0).astype(np.int64)

    @cached_property
    def by_kind(self) -> dict[str, tuple[Ints, Ints]]:
        """The rows of each kind, and their elements."""
        return {kind: (rows, self.element[rows]) for kind, rows in self._kinds.items()}

    @cached_property
    def _counts_per_unit(self) -> Floats:
        return np.array([10.0**decimals for decimals in range(self.wire_decimals.max() + 1)])[self.wire_decimals]

    @property
    def kinds(self) -> list[Kind]:
        return [Kind(kind) for kind in self._kinds]

    def of(self, kind: Kind) -> Ints:
        return self._kinds.get(kind, np.zeros(0, np.int64))

    def mask(self, *kinds: Kind) -> Bools:
        chosen = np.zeros(len(self), np.bool_)
        for kind in kinds:
            chosen[self.of(kind)] = True
        return chosen

    def find(self, name: str) -> int:
        if name not in self.position:
            alike = [known for known in self.position if known.partition(":")[0] == name.partition(":")[0]]
            raise InputError(unknown("point", name, alike or self.position))
        return self.position[name]

    def to_wire(self, values: Floats) -> Floats:
        """Values in wire units, rounded to their `wire_decimals`."""
        return np.rint(values * self.wire_scale * self._counts_per_unit) / self._counts_per_unit + 0.0


def _group(labels: Sequence[str]) -> dict[str, Ints]:
    groups: dict[str, list[int]] = {}
    for k, label in enumerate(labels):
        groups.setdefault(label, []).append(k)
    return {label: ints(members) for label, members in groups.items()}
