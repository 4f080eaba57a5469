"""The records of protection and automatic control, which are the keys of `automation` in a case or a scenario."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .schema import AnyCase, Name, NotNegative, Number, Positive, Record

Seconds = Annotated[float, Field(ge=0, le=1e6)]
# The constants (k, n) of each overcurrent curve: t = multiplier * k / ((I / pickup)^n - 1), from IEC 60255-151.
CURVES = {
    "definite": (0.0, 0.0),
    "standard-inverse": (0.14, 0.02),
    "very-inverse": (13.5, 1.0),
    "extremely-inverse": (80.0, 2.0),
}
Curve = Annotated[Literal["definite", "standard-inverse", "very-inverse", "extremely-inverse"], AnyCase]


class Switchgear(Record):
    """The settings of all breakers: operating times, breaker-failure protection and synchronism check.

    With `backup`, if a breaker has not opened `backup_s` after a relay's trip, those next to it are tripped. With
    `sync_check`, two live islands are joined only within the limits of angle, slip and voltage, and a command to close
    waits up to `sync_wait_s` for that.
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
    """The settings of one breaker, whose keys replace those of `switchgear`.

    With `sync_in_ring`, the synchronism check also applies to closing within one island.
    """

    breaker: Name
    sync_in_ring: bool = False


class Interlock(Record):
    """Refuses a command `to` open or close a breaker, unless `needs_open` are open and `needs_closed` are closed."""

    breaker: Name
    to: Annotated[Literal["open", "close"], AnyCase] = "close"
    needs_open: tuple[Name, ...] = ()
    needs_closed: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _check_can_be_met(self) -> Self:
        if not self.needs_open + self.needs_closed:
            raise ValueError("it needs `needs_open` or `needs_closed`")
        both = set(self.needs_open) & set(self.needs_closed)
        if both:
            raise ValueError(f"{min(both)} cannot be both open and closed")
        return self


class _Relay(Record):
    """The keys that every relay has.

    `trips` replaces the breakers that it would open by default. They reclose after each dead time in `reclose_s`.
    """

    id: Name
    trips: tuple[Name, ...] = ()
    reclose_s: Annotated[tuple[Seconds, ...], Field(max_length=10)] = ()


class Overcurrent(_Relay):
    """An overcurrent relay at the first-named end of `branch`.

    With an inverse `curve` of IEC 60255, `delay_s` is the time multiplier.
    """

    type: Literal["overcurrent"]
    branch: Name
    pickup_a: Positive
    delay_s: Seconds = 0.0
    curve: Curve = "definite"

    @model_validator(mode="after")
    def _check_time_multiplier(self) -> Self:
        if self.curve != "definite" and not self.delay_s:
            raise ValueError("an inverse curve needs its time multiplier, as `delay_s`")
        return self


class Zone(Record):
    """One zone of a distance relay. Its reach is a percentage of the branch's impedance."""

    reach_pct: Positive
    delay_s: Seconds = 0.0


class Distance(_Relay):
    """A distance relay whose zones are mho circles along the line's impedance.

    It sits at the first-named end of `branch`, or else at both ends of every line.
    """

    type: Literal["distance"]
    branch: Name | None = None
    zones: Annotated[tuple[Zone, ...], Field(min_length=1, max_length=5)] = (
        Zone.model_construct(reach_pct=80.0, delay_s=0.02),
        Zone.model_construct(reach_pct=120.0, delay_s=0.4),
    )


class _Shedding(_Relay):
    """The keys of a load-shedding relay.

    It measures at `bus`, or else at the bus of its load. It sheds `shed_pct` of `load`. If it gives neither `load` nor
    `trips`, it stands for one such relay at every load.
    """

    bus: Name | None = None
    load: Name | None = None
    shed_pct: Annotated[float, Field(gt=0, le=100)] = 100.0

    @model_validator(mode="after")
    def _check_placement(self) -> Self:
        if self.trips and self.bus is None and self.load is None:
            raise ValueError("`trips` needs the `bus` that is watched")
        if self.trips and self.load is None and self.shed_pct < 100:
            raise ValueError("with `trips`, `shed_pct` needs the `load` that it is a share of")
        return self


class UnderVoltage(_Shedding):
    """Sheds load once the voltage has been under `below_pu` for `delay_s`."""

    type: Literal["under_voltage"]
    below_pu: Annotated[float, Field(gt=0, le=1.5)]
    delay_s: Seconds = 2.0


class UnderFrequency(_Shedding):
    """Sheds load once the frequency has been under `below_hz` for `delay_s`."""

    type: Literal["under_frequency"]
    below_hz: Positive
    delay_s: Seconds = 0.1


def _lower_case_type(relay: Any) -> Any:
    """Put a relay's `type` in lower case, before pydantic chooses the record by it."""
    if isinstance(relay, dict) and isinstance(relay.get("type"), str):
        return relay | {"type": relay["type"].lower()}
    return relay


Relay = Overcurrent | Distance | UnderVoltage | UnderFrequency


class Stepping(Record):
    """The delays of a tap changer. Out of its band, it waits `first_s`, and then takes a step every `next_s`."""

    first_s: Seconds = 30.0
    next_s: Seconds = 5.0


class ShuntStepping(Stepping):
    """The delays of a switched shunt."""

    first_s: Seconds = 10.0
    next_s: Seconds = 10.0


class ConverterStepping(Stepping):
    """The delays of a converter transformer's tap changer."""

    first_s: Seconds = 10.0


class Limiter(Record):
    """The over- and under-excitation limiters of `generator`, or else of every generator.

    The over-excitation limiter acts after `delay_s` when the field is at 120 % of its limit.
    """

    generator: Name | None = None
    field_max_pu: Positive | None = None
    delay_s: Seconds = 20.0


class Share(Record):
    """A generator's participation factor in automatic generation control."""

    generator: Name
    share: Positive = 1.0


class Agc(Record):
    """Automatic generation control, which integrates ACE = export - `export_mw` + bias (f - f0).

    Without an `area`, it controls the frequency alone.
    """

    id: Name
    area: Name | None = None
    export_mw: Number | None = None
    bias_mw_per_hz: Positive | None = None
    time_s: Annotated[float, Field(ge=5, le=1e6)] = 60.0
    generators: tuple[Share, ...] = ()

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        if self.export_mw is not None and self.area is None:
            raise ValueError("`export_mw` needs the `area` that exports it")
        return self


class LoadCurve(Record):
    """Scales `loads`, or else every load, over time.

    Each point is a time in seconds and a scale. Straight lines join the points.
    """

    loads: tuple[Name, ...] = ()
    points: Annotated[tuple[tuple[NotNegative, NotNegative], ...], Field(min_length=1, max_length=100_000)]
    repeat: bool = False

    @model_validator(mode="after")
    def _check_times_rise(self) -> Self:
        if any(earlier_s >= later_s for (earlier_s, _), (later_s, _) in pairwise(self.points)):
            raise ValueError("the times of the points must rise")
        return self


class Link(Record):
    """A group of converters that have orders, and back each other up.

    When one stops, the others take its order over, as far as their ratings allow.
    """

    id: Name
    converters: Annotated[tuple[Name, ...], Field(min_length=2)]


class DcProtection(Record):
    """The protection of DC lines.

    On a line fault the rectifiers drive the current to zero, wait `dead_s`, and restart. After `restarts` attempts, the
    pole blocks.
    """

    detect_s: Seconds = 0.01
    dead_s: Seconds = 0.2
    restarts: Annotated[int, Field(ge=0, le=10)] = 3


class Automation(Record):
    """The protection and automatic control that a case or a scenario states."""

    switchgear: Switchgear = Field(default_factory=Switchgear)
    breakers: tuple[BreakerSetting, ...] = ()
    interlocks: tuple[Interlock, ...] = ()
    relays: tuple[Annotated[Relay, Field(discriminator="type"), BeforeValidator(_lower_case_type)], ...] = ()
    taps: Stepping = Field(default_factory=Stepping)
    shunts: ShuntStepping = Field(default_factory=ShuntStepping)
    converter_taps: ConverterStepping = Field(default_factory=ConverterStepping)
    limiters: tuple[Limiter, ...] = ()
    agc: tuple[Agc, ...] = ()
    load_curves: tuple[LoadCurve, ...] = ()
    links: tuple[Link, ...] = ()
    dc_protection: DcProtection = Field(default_factory=DcProtection)
