"""What acts by itself in the plant, as a case or a scenario states it. The fields here are the keys of `automation`."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .schema import AnyCase, Name, NotNegative, Number, Positive, Record

Seconds = Annotated[float, Field(ge=0, le=1e6)]
# t = multiplier * k / ((I / pickup)^n - 1), from IEC 60255-151.
CURVES = {
    "definite": (0.0, 0.0),
    "standard-inverse": (0.14, 0.02),
    "very-inverse": (13.5, 1.0),
    "extremely-inverse": (80.0, 2.0),
}
Curve = Annotated[Literal["definite", "standard-inverse", "very-inverse", "extremely-inverse"], AnyCase]


class Switchgear(Record):
    """Travel times, and when two live islands may be joined. A close waits `sync_wait_s` for that.

    With `backup`, if a breaker has not opened `backup_s` after a relay's trip, those next to it are tripped.
    """

    open_s: Seconds = 0.05
    close_s: Seconds = 0.08
    backup: bool = True
    backup_s: Seconds = 0.2
    sync_check: bool = True
    sync_angle_deg: Annotated[float, Field(gt=0, le=180)] = 20.0
    sync_slip_hz: Positive = 0.2
    sync_voltage_pu: Positive = 0.15
    sync_wait_s: Seconds = 30.0


class BreakerSetting(Switchgear):
    """Its keys replace those of `switchgear`. With `sync_in_ring`, closing within an island is checked too."""

    breaker: Name
    sync_in_ring: bool = False


class Interlock(Record):
    """A command `to` open or close the breaker is refused unless these others are open, and those closed."""

    breaker: Name
    to: Annotated[Literal["open", "close"], AnyCase] = "close"
    needs_open: tuple[Name, ...] = ()
    needs_closed: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not self.needs_open + self.needs_closed:
            raise ValueError("it needs `needs_open` or `needs_closed`")
        if both := set(self.needs_open) & set(self.needs_closed):
            raise ValueError(f"{min(both)} cannot be both open and closed")
        return self


class _Relay(Record):
    """`trips` replaces the breakers that it would open. After each of `reclose_s` they close again."""

    id: Name
    trips: tuple[Name, ...] = ()
    reclose_s: Annotated[tuple[Seconds, ...], Field(max_length=10)] = ()


class Overcurrent(_Relay):
    """At the first-named end of `branch`. With a `curve` of IEC 60255, `delay_s` is the time multiplier."""

    type: Literal["overcurrent"]
    branch: Name
    pickup_a: Positive
    delay_s: Seconds = 0.0
    curve: Curve = "definite"

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.curve != "definite" and not self.delay_s:
            raise ValueError("an inverse curve needs its time multiplier, as `delay_s`")
        return self


class Zone(Record):
    reach_pct: Positive
    delay_s: Seconds = 0.0


class Distance(_Relay):
    """Mho circles along the line's impedance, at the first-named end of `branch`, or else at every end of a line."""

    type: Literal["distance"]
    branch: Name | None = None
    zones: Annotated[tuple[Zone, ...], Field(min_length=1, max_length=5)] = (
        Zone.model_construct(reach_pct=80.0, delay_s=0.02),
        Zone.model_construct(reach_pct=120.0, delay_s=0.4),
    )


class _Shedding(_Relay):
    """It watches `bus`, or its load's. It sheds `shed_pct` of `load`, or without that and `trips` of every load."""

    bus: Name | None = None
    load: Name | None = None
    shed_pct: Annotated[float, Field(gt=0, le=100)] = 100.0

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if self.trips and self.bus is None and self.load is None:
            raise ValueError("`trips` needs the `bus` that is watched")
        if self.trips and self.load is None and self.shed_pct < 100:
            raise ValueError("with `trips`, `shed_pct` needs the `load` that it is a share of")
        return self


class UnderVoltage(_Shedding):
    type: Literal["under_voltage"]
    below_pu: Annotated[float, Field(gt=0, le=1.5)]
    delay_s: Seconds = 2.0


class UnderFrequency(_Shedding):
    type: Literal["under_frequency"]
    below_hz: Positive
    delay_s: Seconds = 0.1


def _lower_type(relay: Any) -> Any:
    named = isinstance(relay, dict) and isinstance(relay.get("type"), str)
    return relay | {"type": relay["type"].lower()} if named else relay


Relay = Overcurrent | Distance | UnderVoltage | UnderFrequency


class Stepping(Record):
    """A control that is out of its band waits `first_s`, and then takes a step every `next_s`."""

    first_s: Seconds = 30.0
    next_s: Seconds = 5.0


class ShuntStepping(Stepping):
    first_s: Seconds = 10.0
    next_s: Seconds = 10.0


class ConverterStepping(Stepping):
    first_s: Seconds = 10.0


class Limiter(Record):
    """Both limits of the field, on `generator` or else on all. The upper one acts after `delay_s` at 120 % of it."""

    generator: Name | None = None
    field_max_pu: Positive | None = None
    delay_s: Seconds = 20.0


class Share(Record):
    generator: Name
    share: Positive = 1.0


class Agc(Record):
    """Integral control of ACE = export - `export_mw` + bias (f - f0). Without an `area`, of frequency alone."""

    id: Name
    area: Name | None = None
    export_mw: Number | None = None
    bias_mw_per_hz: Positive | None = None
    time_s: Annotated[float, Field(ge=5, le=1e6)] = 60.0
    generators: tuple[Share, ...] = ()

    @model_validator(mode="after")
    def _has_ties(self) -> Self:
        if self.export_mw is not None and self.area is None:
            raise ValueError("`export_mw` needs the `area` that exports it")
        return self


class LoadCurve(Record):
    """Points of time in seconds and scale, joined by straight lines, for these loads or else for all."""

    loads: tuple[Name, ...] = ()
    points: Annotated[tuple[tuple[NotNegative, NotNegative], ...], Field(min_length=1, max_length=100_000)]
    repeat: bool = False

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(a[0] >= b[0] for a, b in pairwise(self.points)):
            raise ValueError("the times of the points must rise")
        return self


class Link(Record):
    """Converters with orders. When one stops, the others take its order over, as far as their ratings allow."""

    id: Name
    converters: Annotated[tuple[Name, ...], Field(min_length=2)]


class DcProtection(Record):
    """On a line fault the rectifiers drive the current out, wait, and try again. After `restarts`, the pole blocks."""

    detect_s: Seconds = 0.01
    dead_s: Seconds = 0.2
    restarts: Annotated[int, Field(ge=0, le=10)] = 3


class Automation(Record):
    switchgear: Switchgear = Field(default_factory=Switchgear)
    breakers: tuple[BreakerSetting, ...] = ()
    interlocks: tuple[Interlock, ...] = ()
    relays: tuple[Annotated[Relay, Field(discriminator="type"), BeforeValidator(_lower_type)], ...] = ()
    taps: Stepping = Field(default_factory=Stepping)
    shunts: ShuntStepping = Field(default_factory=ShuntStepping)
    converter_taps: ConverterStepping = Field(default_factory=ConverterStepping)
    limiters: tuple[Limiter, ...] = ()
    agc: tuple[Agc, ...] = ()
    load_curves: tuple[LoadCurve, ...] = ()
    links: tuple[Link, ...] = ()
    dc_protection: DcProtection = Field(default_factory=DcProtection)
