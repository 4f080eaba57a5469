"""The timed events of a scenario file. The fields here are its keys."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..ems.alarm_actions import AlarmAction
from ..grid.records.schema import AnyCase, Name, NotNegative, Number, Positive, Record, exactly_one, one_or_more
from ..grid.records.security import ShortCircuit
from ..protocols.registry import master_protocols, served_protocols

__all__ = [
    "Block",
    "BreakerFailure",
    "ChangeLoad",
    "DcFault",
    "Event",
    "FalseStatus",
    "Fault",
    "HandleAlarm",
    "LinkFault",
    "MeterError",
    "Redispatch",
    "Send",
    "Set",
    "Silence",
    "Switch",
]

# The names of protocols come from their table, which a type checker cannot read.
if TYPE_CHECKING:
    Via = str
    ServedProtocol = str
else:
    Via = Annotated[Literal[master_protocols()], AnyCase]
    ServedProtocol = Annotated[Literal[served_protocols()], AnyCase]
Percent = Annotated[float, Field(ge=0, le=100)]
Delay = Annotated[float, Field(ge=0, le=60)]


class Timed(Record):
    """An event, which happens at `at_s`. Its `note` goes into the log."""

    at_s: NotNegative = 0.0
    note: str = ""


class Lasting(Timed):
    """An event that lasts for `for_s`, or without that to the end of the run."""

    for_s: Positive | None = None


class Fault(Lasting, ShortCircuit):
    """A short circuit on a bus or a branch.

    With `trip`, it is cleared by the breakers of the branch, or by all those on the bus's bar.

    A `temporary` one goes out when it has no voltage. On a feeder it has `phases` and `r_ohm`. Without a `kind`, those
    phases are earthed.
    """

    do: Literal["fault"] = "fault"
    temporary: bool = False
    trip: bool = False
    phases: Annotated[tuple[Annotated[int, Field(ge=1, le=3)], ...], BeforeValidator(one_or_more)] = ()
    r_ohm: Annotated[float, Field(ge=0, le=1e6)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _kind_by_phases(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or "kind" in keys:
            return keys
        phases = one_or_more(keys.get("phases"))
        if not isinstance(phases, list | tuple):
            return keys
        return keys | {"kind": {1: "phase-earth", 2: "two-phase-earth"}.get(len(phases), "three-phase")}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.trip and self.for_s is None:
            raise ValueError("`trip` needs `for_s`, the time that the breakers take")
        return self


class DcFault(Lasting):
    """A fault from a DC line to earth. The arc of a `temporary` one goes out in the dead time before a restart."""

    do: Literal["dc_fault"] = "dc_fault"
    dc_line: Name
    position: Annotated[float, Field(ge=0, le=1)] = 0.5
    r_ohm: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    temporary: bool = False


class BreakerFailure(Lasting):
    """A breaker sticks in its position."""

    do: Literal["breaker_failure"] = "breaker_failure"
    breaker: Name


class Switch(Timed):
    """Opens or closes one breaker, or all the breakers of a piece of equipment."""

    do: Literal["open", "close"]
    breaker: Name | None = None
    branch: Name | None = None
    generator: Name | None = None
    load: Name | None = None
    shunt: Name | None = None
    dc_line: Name | None = None

    @property
    def target(self) -> str:
        """The one key that names what is switched."""
        return exactly_one(self, "breaker", "branch", "generator", "load", "shunt", "dc_line")

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        _ = self.target
        return self


class Block(Timed):
    """Blocks or deblocks a converter."""

    do: Literal["block", "deblock"]
    converter: Name


class ChangeLoad(Timed):
    """Changes one load, or all if none is named.

    The load is multiplied by `scale`, and then `p_mw` and `q_mvar` are added. With `over_s`, the change is a ramp.
    """

    do: Literal["change_load"] = "change_load"
    load: Name | None = None
    scale: Annotated[float, Field(ge=0, le=100)] = 1.0
    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    over_s: Positive | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.load is None and (self.p_mw or self.q_mvar):
            raise ValueError("p_mw and q_mvar need a `load`")
        if self.over_s and (self.p_mw or self.q_mvar):
            raise ValueError("`over_s` goes with `scale` alone")
        return self


class Set(Timed):
    """Changes a set-point, tap or switch in the plant itself. With `over_s`, the change is a ramp."""

    do: Literal["set"] = "set"
    point: Name
    value: Number
    over_s: Positive | None = None


class Send(Timed):
    """A command to a set-point, tap or switch, which the control centre sends over the wire."""

    do: Literal["command"] = "command"
    point: Name
    value: Number
    via: Via | None = None


class MeterError(Lasting):
    """A meter reads wrongly: its true value times `scale`, plus `bias` and `drift_per_s`.

    A `spike` lasts one scan, and comes again `every_s`.
    """

    do: Literal["meter_error"] = "meter_error"
    point: Name
    bias: Number = 0.0
    scale: Number = 1.0
    drift_per_s: Number = 0.0
    spike: Number = 0.0
    every_s: Positive | None = None
    reversed: bool = False
    stuck: bool = False

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        changed = bool(self.bias or self.scale != 1 or self.drift_per_s or self.spike or self.reversed)
        if changed == self.stuck:
            raise ValueError(
                "give a `bias` or a `scale`, a `drift_per_s`, a `spike` or `reversed`; or else `stuck` alone"
            )
        if self.every_s and not self.spike:
            raise ValueError("`every_s` goes with `spike`")
        return self


class FalseStatus(Lasting):
    """A breaker reports a wrong status. A chattering one changes `every_s`, or else at each scan."""

    do: Literal["false_status"] = "false_status"
    breaker: Name
    mode: Annotated[Literal["inverted", "stuck", "chattering"], AnyCase] = "inverted"
    every_s: Positive | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.every_s and self.mode != "chattering":
            raise ValueError("`every_s` goes with chattering")
        return self


class LinkFault(Lasting):
    """A fault on the link between one RTU, or all, and every client.

    It is on one protocol, or on all. Jitter adds from 0 to `jitter_s`.
    """

    do: Literal["link_fault"] = "link_fault"
    rtu: Name | None = None
    protocol: ServedProtocol | None = None
    delay_s: Delay = 0.0
    jitter_s: Delay = 0.0
    loss_pct: Percent = 0.0
    duplicate_pct: Percent = 0.0
    reorder_pct: Percent = 0.0
    outage: bool = False
    exception: Annotated[int, Field(ge=1, le=255)] | None = None
    exception_pct: Percent = 100.0
    clock_skew_s: Annotated[float, Field(ge=-1e6, le=1e6)] = 0.0

    @property
    def effects(self) -> list[str]:
        """What it does to the link, in words for the log."""
        possible = (
            (self.outage, "an outage"),
            (self.delay_s, f"a delay of {self.delay_s:g} s"),
            (self.jitter_s, f"jitter of {self.jitter_s:g} s"),
            (self.loss_pct, f"{self.loss_pct:g} % loss"),
            (self.duplicate_pct, f"{self.duplicate_pct:g} % duplicates"),
            (self.reorder_pct, f"{self.reorder_pct:g} % out of order"),
            (self.exception, f"exception {self.exception} to {self.exception_pct:g} % of requests"),
            (self.clock_skew_s, f"a clock that is off by {self.clock_skew_s:+g} s"),
        )
        return [text for setting, text in possible if setting]

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.exception and self.protocol not in (None, "modbus"):
            raise ValueError("only Modbus has exceptions")
        if self.exception is None and self.exception_pct != 100:
            raise ValueError("`exception_pct` goes with `exception`")
        return self


class Silence(Lasting):
    """An RTU stops answering and publishing."""

    do: Literal["silence"] = "silence"
    rtu: Name


class HandleAlarm(AlarmAction, Timed):
    """An operator's action on every listed alarm, or on those of a `finding` and an `element`."""


class Redispatch(Timed):
    """The control centre sends the first suggestion that is made from an estimate of this time or later."""

    do: Literal["redispatch"] = "redispatch"
    via: Via | None = None


Event = (
    Fault | DcFault | BreakerFailure | Switch | Block | ChangeLoad | Set | Send
    | MeterError | FalseStatus | LinkFault | Silence | HandleAlarm | Redispatch
)  # fmt: skip
