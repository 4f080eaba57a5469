"""The timed events of a scenario file. The fields here are its keys."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..grid.schema import AnyCase, Name, NotNegative, Number, Positive, Record

Via = Annotated[Literal["modbus", "mqtt"], AnyCase]


def exactly_one(record: Record, *keys: str) -> str:
    given = [key for key in keys if getattr(record, key) is not None]
    if len(given) != 1:
        raise ValueError("give exactly one of " + ", ".join(keys))
    return given[0]


class Timed(Record):
    at_s: NotNegative = 0.0
    note: str = ""


class Lasting(Timed):
    """Without `for_s`, it lasts to the end."""

    for_s: Positive | None = None


class Fault(Lasting):
    """Three-phase. With `trip`, it is cleared by the breakers of the branch, or by all those on the bus's bar."""

    do: Literal["fault"] = "fault"
    bus: Name | None = None
    branch: Name | None = None
    position: Annotated[float, Field(ge=0, le=1)] = 0.5
    r_pu: NotNegative = 0.0
    x_pu: NotNegative = 0.0
    trip: bool = False

    @model_validator(mode="after")
    def _whole(self) -> Self:
        exactly_one(self, "bus", "branch")
        if self.trip and self.for_s is None:
            raise ValueError("`trip` needs `for_s`, the time that the breakers take")
        return self


class Switch(Timed):
    """One breaker, or all the breakers of a piece of equipment."""

    do: Literal["open", "close"]
    breaker: Name | None = None
    branch: Name | None = None
    generator: Name | None = None
    load: Name | None = None
    shunt: Name | None = None

    @property
    def target(self) -> str:
        return exactly_one(self, "breaker", "branch", "generator", "load", "shunt")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        _ = self.target
        return self


class Block(Timed):
    do: Literal["block", "deblock"]
    converter: Name


class ChangeLoad(Timed):
    """One load, or all if none is named: times `scale`, and then plus `p_mw` and `q_mvar`."""

    do: Literal["change_load"] = "change_load"
    load: Name | None = None
    scale: Annotated[float, Field(ge=0, le=100)] = 1.0
    p_mw: Number = 0.0
    q_mvar: Number = 0.0

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.load is None and (self.p_mw or self.q_mvar):
            raise ValueError("p_mw and q_mvar need a `load`")
        return self


class Set(Timed):
    """Change a set-point, tap or switch in the plant itself."""

    do: Literal["set"] = "set"
    point: Name
    value: Number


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


Event = Fault | Switch | Block | ChangeLoad | Set | Send | MeterError | FalseStatus | Silence
