"""The timed events of a scenario file. The fields here are its keys."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..grid.schema import AnyCase, Name, NotNegative, Number, Positive, Record, exactly_one
from ..grid.security import ShortCircuit
from ..monitor.alarms import LONGEST_SHELVED_S, Handling

Via = Annotated[Literal["modbus", "mqtt"], AnyCase]


class Timed(Record):
    at_s: NotNegative = 0.0
    note: str = ""


class Lasting(Timed):
    """Without `for_s`, it lasts to the end."""

    for_s: Positive | None = None


class Fault(Lasting, ShortCircuit):
    """With `trip`, it is cleared by the breakers of the branch, or by all those on the bus's bar.

    A `temporary` one goes out when it has no voltage.
    """

    do: Literal["fault"] = "fault"
    temporary: bool = False
    trip: bool = False

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.trip and self.for_s is None:
            raise ValueError("`trip` needs `for_s`, the time that the breakers take")
        return self


class DcFault(Lasting):
    """To earth. The arc of a `temporary` one goes out in the dead time before a restart."""

    do: Literal["dc_fault"] = "dc_fault"
    dc_line: Name
    position: Annotated[float, Field(ge=0, le=1)] = 0.5
    r_ohm: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    temporary: bool = False


class BreakerFailure(Lasting):
    do: Literal["breaker_failure"] = "breaker_failure"
    breaker: Name


class Switch(Timed):
    """One breaker, or all the breakers of a piece of equipment."""

    do: Literal["open", "close"]
    breaker: Name | None = None
    branch: Name | None = None
    generator: Name | None = None
    load: Name | None = None
    shunt: Name | None = None
    dc_line: Name | None = None

    @property
    def target(self) -> str:
        return exactly_one(self, "breaker", "branch", "generator", "load", "shunt", "dc_line")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        _ = self.target
        return self


class Block(Timed):
    do: Literal["block", "deblock"]
    converter: Name


class ChangeLoad(Timed):
    """One load, or all if none is named: times `scale`, and then plus `p_mw` and `q_mvar`. With `over_s`, a ramp."""

    do: Literal["change_load"] = "change_load"
    load: Name | None = None
    scale: Annotated[float, Field(ge=0, le=100)] = 1.0
    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    over_s: Positive | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.load is None and (self.p_mw or self.q_mvar):
            raise ValueError("p_mw and q_mvar need a `load`")
        if self.over_s and (self.p_mw or self.q_mvar):
            raise ValueError("`over_s` goes with `scale` alone")
        return self


class Set(Timed):
    """Change a set-point, tap or switch in the plant itself. With `over_s`, a ramp."""

    do: Literal["set"] = "set"
    point: Name
    value: Number
    over_s: Positive | None = None


class Send(Timed):
    """The same, sent over the wire by the control centre."""

    do: Literal["command"] = "command"
    point: Name
    value: Number
    via: Via | None = None


class MeterError(Lasting):
    do: Literal["meter_error"] = "meter_error"
    point: Name
    bias: Number = 0.0
    scale: Number = 1.0

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not self.bias and self.scale == 1:
            raise ValueError("give a `bias` or a `scale`")
        return self


class FalseStatus(Lasting):
    do: Literal["false_status"] = "false_status"
    breaker: Name


class Silence(Lasting):
    do: Literal["silence"] = "silence"
    rtu: Name


class HandleAlarm(Timed):
    """An operator does this to every listed alarm, or to those of a `finding` and an `element`."""

    do: Handling
    finding: Annotated[Name, AnyCase] | None = None
    element: Name | None = None
    for_s: Annotated[float, Field(gt=0, le=LONGEST_SHELVED_S)] | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.for_s and self.do != "shelve":
            raise ValueError("`for_s` goes with shelve")
        if self.do == "shelve" and self.finding is None:
            raise ValueError("name the `finding` to shelve")
        return self


class Redispatch(Timed):
    """The control centre sends the first suggestion that is made from an estimate of this time or later."""

    do: Literal["redispatch"] = "redispatch"
    via: Via | None = None


Event = (
    Fault | DcFault | BreakerFailure | Switch | Block | ChangeLoad | Set | Send
    | MeterError | FalseStatus | Silence | HandleAlarm | Redispatch
)  # fmt: skip
