"""The events that spoil meters, statuses and links: each as its fault, with the log's text for its start and end."""

from __future__ import annotations

from typing import NamedTuple

from ...emulator.instruments import MeterFault
from ...grid.cases import Model
from ...grid.errors import InputError, unknown_name_message
from ...grid.telemetry.kinds import BINARY, Kind
from ...grid.telemetry.points import Points
from ...protocols.registry import PROTOCOLS
from ...protocols.transport.link_faults import LinkImpairment
from .. import events

# The names of the single points that are not switches start so.
_OTHER_SINGLE_POINTS = tuple(f"{kind}:" for kind in BINARY if kind is not Kind.STATUS)
_FALSE_STATUS_TEXTS = {
    "inverted": "reports the wrong status",
    "stuck": "keeps reporting its last status",
    "chattering": "chatters",
}


class EventText(NamedTuple):
    """What the log says at the start of an event, and at its end if it has one."""

    start: str
    end: str = ""


def describe_amounts(*amounts: tuple[float, str]) -> str:
    """Return text such as `+5 % and -2 MW` for the amounts that are not zero, each given with its unit."""
    return " and ".join(f"{amount:+g} {unit}" for amount, unit in amounts if amount) or "nothing"


def known_rtu(rtu: str, points: Points) -> str:
    """Return the name of an RTU, and refuse one that does not exist."""
    if rtu not in points.rtus:
        raise InputError(unknown_name_message("RTU", rtu, points.rtus))
    return rtu


def status_fault(event: events.FalseStatus, end_s: float, grid: Model, points: Points) -> tuple[MeterFault, EventText]:
    if event.breaker.startswith(_OTHER_SINGLE_POINTS):
        row = points.find(event.breaker)
        subject = event.breaker
    else:
        name = grid.switches[grid.switches.find(event.breaker.removeprefix("status:"))]
        row = points.find(f"status:{name}")
        subject = f"breaker {name}"
    # 1 - x inverts a status.
    fault = MeterFault(
        row,
        scale=-1.0,
        bias=1.0,
        start_s=event.at_s,
        end_s=end_s,
        stuck=event.mode == "stuck",
        chattering=event.mode == "chattering",
        every_s=event.every_s,
    )
    return fault, EventText(f"{subject} {_FALSE_STATUS_TEXTS[event.mode]}", f"{subject} reports truly again")


def meter_fault(event: events.MeterError, end_s: float, points: Points) -> tuple[MeterFault, EventText]:
    row = points.find(event.point)
    if points[row].kind in BINARY:
        raise InputError(f"{event.point!r} is a status: use `do: false_status`")
    fault = MeterFault(
        row,
        scale=-event.scale if event.reversed else event.scale,
        bias=event.bias,
        start_s=event.at_s,
        end_s=end_s,
        drift_per_s=event.drift_per_s,
        spike=event.spike,
        stuck=event.stuck,
        every_s=event.every_s,
    )
    effects = " and ".join(_meter_effects(event, points[row].unit))
    return fault, EventText(f"meter {event.point} {effects}", f"meter {event.point} is sound again")


def _meter_effects(event: events.MeterError, unit: str) -> list[str]:
    effects = []
    if event.stuck:
        effects.append("sticks")
    if event.reversed:
        effects.append("is reversed")
    if event.bias or event.scale != 1:
        effects.append("is off by " + describe_amounts(((event.scale - 1) * 100, "%"), (event.bias, unit)))
    if event.drift_per_s:
        effects.append(f"drifts by {event.drift_per_s:+g} {unit} a second")
    if event.spike:
        repeat = f" every {event.every_s:g} s" if event.every_s else ""
        effects.append(f"spikes by {event.spike:+g} {unit}{repeat}")
    return effects


def link_fault(event: events.LinkFault, end_s: float, points: Points) -> tuple[LinkImpairment, EventText]:
    fault = LinkImpairment(
        rtu=event.rtu and known_rtu(event.rtu, points),
        protocol=event.protocol,
        start_s=event.at_s,
        end_s=end_s,
        delay_s=event.delay_s,
        jitter_s=event.jitter_s,
        loss=event.loss_pct / 100,
        duplication=event.duplicate_pct / 100,
        reordering=event.reorder_pct / 100,
        outage=event.outage,
        exception=event.exception,
        exception_share=event.exception_pct / 100,
        skew_s=event.clock_skew_s,
    )
    kind = f"{PROTOCOLS[event.protocol].title} " if event.protocol else ""
    link = f"the {kind}link of RTU {event.rtu}" if event.rtu else f"every {kind}link"
    return fault, EventText(f"{link} has {', '.join(event.effects) or 'no fault'}", f"{link} is sound again")
