"""The events that spoil meters, statuses and links: each as its fault, with the words for its start and its end."""

from __future__ import annotations

from ...emulator.instruments import MeterFault
from ...grid.cases import Model
from ...grid.errors import InputError, unknown
from ...grid.telemetry.kinds import BINARY
from ...grid.telemetry.points import Points
from ...protocols.registry import PROTOCOLS
from ...protocols.transport.link_faults import LinkFault
from .. import events

_MODES = {"inverted": "reports the wrong status", "stuck": "keeps reporting its last status", "chattering": "chatters"}


def changes(*amounts: tuple[float, str]) -> str:
    return " and ".join(f"{amount:+g} {unit}" for amount, unit in amounts if amount) or "nothing"


def known_rtu(rtu: str, points: Points) -> str:
    if rtu not in points.rtus:
        raise InputError(unknown("RTU", rtu, points.rtus))
    return rtu


def meter_fault(
    event: events.MeterError | events.FalseStatus, end: float, grid: Model, points: Points
) -> tuple[MeterFault, str, str]:
    if isinstance(event, events.FalseStatus):
        if event.breaker.startswith(("auto:", "fault:")):
            row, what = points.find(event.breaker), event.breaker
        else:
            name = grid.switches[grid.switches.find(event.breaker.removeprefix("status:"))]
            row, what = points.find(f"status:{name}"), f"breaker {name}"
        stuck, chattering = event.mode == "stuck", event.mode == "chattering"
        fault = MeterFault(row, -1.0, 1.0, event.at_s, end, 0.0, 0.0, stuck, chattering, event.every_s)
        return fault, f"{what} {_MODES[event.mode]}", f"{what} reports truly again"
    row = points.find(event.point)
    if points[row].kind in BINARY:
        raise InputError(f"{event.point!r} is a status: use `do: false_status`")
    unit, scale = points[row].unit, -event.scale if event.reversed else event.scale
    said = {
        "sticks": event.stuck,
        "is reversed": event.reversed,
        f"is off by {changes(((event.scale - 1) * 100, '%'), (event.bias, unit))}": event.bias or event.scale != 1,
        f"drifts by {event.drift_per_s:+g} {unit} a second": event.drift_per_s,
        f"spikes by {event.spike:+g} {unit}" + (f" every {event.every_s:g} s" if event.every_s else ""): event.spike,
    }
    fault = MeterFault(
        row, scale, event.bias, event.at_s, end, event.drift_per_s, event.spike, event.stuck, False, event.every_s
    )
    what = " and ".join(text for text, given in said.items() if given)
    return fault, f"meter {event.point} {what}", f"meter {event.point} is sound again"


def link_fault(event: events.LinkFault, end: float, points: Points) -> tuple[LinkFault, str, str]:
    fault = LinkFault(
        rtu=event.rtu and known_rtu(event.rtu, points),
        protocol=event.protocol,
        start_s=event.at_s,
        end_s=end,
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
    return fault, f"{link} has {', '.join(event.effects) or 'no fault'}", f"{link} is sound again"
