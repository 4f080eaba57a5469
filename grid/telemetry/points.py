"""The vocabulary that instruments, wire maps and the estimator share: what a point is, and a list of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Bools, Floats, Ints, floats, ints
from ..errors import InputError, unknown_name_message
from .kinds import BINARY, KINDS, Kind

# The `element` of a point that the model lacks.
UNBOUND = -1
# A value is rounded for the wire to a step of at most its sigma over this number. An exact one has the step below.
_WIRE_STEPS_PER_SIGMA = 5
_EXACT_WIRE_STEP = 1e-6
# A command may be beyond its range by this share, so that a limit which is sent as a float32 is still within it.
_LIMIT_TOLERANCE = 1e-6
# Adding this many steps before snapping rounds onwards, and leaves a value that is on a step where it is.
_NEARLY_HALF_A_STEP = 0.499

# A list of points remembers its model by a token, so that it neither keeps the model alive nor pickles it.
_MODEL_TOKENS: WeakKeyDictionary[object, object] = WeakKeyDictionary()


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
        """Return the position that is nearest to `value`."""
        if self.levels:
            return min(self.levels, key=lambda level: abs(level - value))
        if self.step:
            value = self.anchor + self.step * round((value - self.anchor) / self.step)
        return min(max(value, self.low), self.high)

    def next_position(self, value: float, upward: bool) -> float:
        """Return the first position at or past `value`, or else the end of the range."""
        if self.levels and upward:
            return min((level for level in self.levels if level >= value), default=self.high)
        if self.levels:
            return max((level for level in self.levels if level <= value), default=self.low)
        offset = _NEARLY_HALF_A_STEP * (self.step or 0.0)
        return self.snap(value + offset if upward else value - offset)


TWO_STATES = Range(0, 1)
RESET_ONLY = Range(0, 0)


class Point(NamedTuple):
    """One quantity that an RTU reports, and may take commands for.

    `element` is a position among the things of one model that its kind is measured on, such as sections or branch
    ends. `sigma` is in the point's own unit, and is zero where the reading is exact. On the wire, a voltage whose
    `base_kv` is known is in kV. `accepts` is None if the point takes no commands. Only a feeder's have a `phase`.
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
        return KINDS[self.kind].unit

    @property
    def wire_unit(self) -> str:
        return "kV" if self.base_kv else self.unit

    @property
    def wire_scale(self) -> float:
        """The factor from the point's own unit to its `wire_unit`."""
        return self.base_kv or 1.0

    def command_word(self, value: float) -> str:
        """Return the word for a command of this value to a single point, such as `close`."""
        for_zero, for_one = KINDS[self.kind].commands
        return for_one if value else for_zero

    def accept(self, value: float, *, on_wire: bool = False) -> float:
        """Return the value that a command sets, in the point's own unit, or raise an `InputError` to refuse it."""
        if self.accepts is None:
            raise InputError(f"{self.name} takes no commands")
        low = self.accepts.low
        high = self.accepts.high
        if self.kind in BINARY:
            if value not in (0, 1):
                raise InputError(
                    f"{self.name} takes 1 ({self.command_word(1)}) or 0 ({self.command_word(0)}), not {value:g}"
                )
            if value > high:
                raise InputError(f"{self.name} takes only 0 ({self.command_word(0)})")
            return float(value)
        scale = self.wire_scale if on_wire else 1.0
        unit = self.wire_unit if on_wire else self.unit
        slack = _LIMIT_TOLERANCE * max(abs(low), abs(high))
        if not low - slack <= value / scale <= high + slack:
            raise InputError(f"{self.name} takes {low * scale:g} to {high * scale:g} {unit}, not {value:g}")
        return self.accepts.snap(value / scale)


class Command(NamedTuple):
    """An accepted command, in the point's own unit."""

    point: Point
    value: float


class PointChange(NamedTuple):
    """A point took a new value at time `t`. The plant stamps it to the step, and the RTUs log it as an event."""

    t: float
    point: str
    value: float


class Points(tuple[Point, ...]):
    """A fixed list of points, with its columns as arrays.

    A point whose element is `UNBOUND` keeps its row, but is left out of `of`, `mask`, `kinds` and `by_kind`.
    """

    _model_token: object = None

    def mark_bound_to(self, model: object) -> None:
        """Record that the elements are those of this model, so that binding the points to it costs nothing."""
        self._model_token = _MODEL_TOKENS.setdefault(model, object())

    def is_bound_to(self, model: object) -> bool:
        """Return whether the elements are known to be those of this very model."""
        return self._model_token is not None and self._model_token is _MODEL_TOKENS.get(model)

    @cached_property
    def unbound(self) -> Ints:
        """The rows of the points that the model lacks."""
        return np.flatnonzero(self.element == UNBOUND)

    @cached_property
    def position(self) -> dict[str, int]:
        """The row of each point, by name."""
        return {point.name: row for row, point in enumerate(self)}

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
        """The rows of each RTU."""
        return _rows_by_label([point.rtu for point in self])

    @cached_property
    def _rows_by_kind(self) -> dict[str, Ints]:
        rows_by_kind = _rows_by_label([point.kind if point.element != UNBOUND else "" for point in self])
        rows_by_kind.pop("", None)
        return rows_by_kind

    @cached_property
    def wire_decimals(self) -> Ints:
        """The decimals of each point on the wire: those of the largest step that is at most a fifth of sigma."""
        step = np.where(self.sigma > 0, self.sigma * self.wire_scale / _WIRE_STEPS_PER_SIGMA, _EXACT_WIRE_STEP)
        return np.maximum(-np.floor(np.log10(step) + 1e-9), 0).astype(np.int64)

    @cached_property
    def by_kind(self) -> dict[str, tuple[Ints, Ints]]:
        """The rows of each kind, and their elements."""
        return {kind: (rows, self.element[rows]) for kind, rows in self._rows_by_kind.items()}

    @cached_property
    def _counts_per_unit(self) -> Floats:
        return np.array([10.0**decimals for decimals in range(self.wire_decimals.max() + 1)])[self.wire_decimals]

    @property
    def kinds(self) -> list[Kind]:
        """The kinds that the list has, in the order of their first points."""
        return [Kind(kind) for kind in self._rows_by_kind]

    def of(self, kind: Kind) -> Ints:
        """Return the rows of one kind."""
        return self._rows_by_kind.get(kind, np.zeros(0, np.int64))

    def mask(self, *kinds: Kind) -> Bools:
        """Return whether each point is of one of these kinds."""
        is_of_kinds = np.zeros(len(self), np.bool_)
        for kind in kinds:
            is_of_kinds[self.of(kind)] = True
        return is_of_kinds

    def find(self, name: str) -> int:
        """Return the row of a point, or raise an `InputError` that suggests similar names."""
        if name not in self.position:
            if name.startswith(f"{Kind.TRIP}:") and not len(self.of(Kind.TRIP)):
                raise InputError(
                    f"unknown point {name!r}: a relay has this point only if the scenario has `ieds: true`"
                )
            of_same_kind = [known for known in self.position if known.partition(":")[0] == name.partition(":")[0]]
            raise InputError(unknown_name_message("point", name, of_same_kind or self.position))
        return self.position[name]

    def to_wire(self, values: Floats) -> Floats:
        """Return the values in wire units, rounded to their `wire_decimals`."""
        # Adding zero turns -0.0 into 0.0.
        return np.rint(values * self.wire_scale * self._counts_per_unit) / self._counts_per_unit + 0.0


def _rows_by_label(labels: Sequence[str]) -> dict[str, Ints]:
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        groups.setdefault(label, []).append(row)
    return {label: ints(members) for label, members in groups.items()}
