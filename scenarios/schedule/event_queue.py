"""Events turned into what each part of the loop must do, with every name checked."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from ...ems.findings import element_named
from ...emulator.actions import (
    AcFault,
    Action,
    Clearing,
    DcLineFault,
    LoadChange,
    LoadRamp,
    SetPointRamp,
    StuckBreaker,
    Switching,
)
from ...emulator.instruments import MeterFault
from ...grid.cases import Model, require_balanced
from ...grid.errors import InputError
from ...grid.telemetry.kinds import BINARY
from ...grid.telemetry.points import Command, Points
from ...monitor.live.assessor import AssessmentReport
from ...protocols.outstation.commands import CONTROL_CENTRE_SOURCE
from ...protocols.transport.link_faults import LinkImpairment
from .. import events
from ..definition.scenario import Scenario
from ..plants.balanced import find_dc_line
from ..plants.interface import PlantModel
from ..plants.time_tolerances import ROUNDING_S
from .telemetry_faults import EventText, describe_amounts, known_rtu, link_fault, meter_fault, status_fault


class ScheduledCommand(NamedTuple):
    """A command that the control centre is to send."""

    t: float
    command: Command
    via: str | None = None
    source: str = CONTROL_CENTRE_SOURCE


class _Silence(NamedTuple):
    """A time for which an RTU sends nothing."""

    start_s: float
    end_s: float
    rtu: str


class _PendingRedispatch(NamedTuple):
    """A redispatch event that waits for the monitor's suggestion, and who is to send its commands."""

    event: events.Redispatch
    source: str


# The source of the commands under a scenario's `response`.
RESPONSE = "the scripted response"
Timed = TypeVar("Timed", tuple[float, str], ScheduledCommand, tuple[float, events.HandleAlarm])


@dataclass
class EventQueue:
    """Holds what the events of a run ask of each part of the loop, until that part takes it.

    The clock takes the plant's `actions`. The field side takes the faults on meters and links and the lines for the
    log, and asks which RTUs are silent. The control side takes the `commands` and the actions on alarms.

    `added_events` has every event so far with its text, less those of the response.
    """

    added_events: list[tuple[events.Event, str]] = field(default_factory=list)
    actions: list[tuple[float, Action]] = field(default_factory=list)
    commands: list[ScheduledCommand] = field(default_factory=list)
    meter_faults: list[MeterFault] = field(default_factory=list)
    link_faults: list[LinkImpairment] = field(default_factory=list)
    _silences: list[_Silence] = field(default_factory=list)
    _log_lines: list[tuple[float, str]] = field(default_factory=list)
    _alarm_actions: list[tuple[float, events.HandleAlarm]] = field(default_factory=list)
    _redispatches: list[_PendingRedispatch] = field(default_factory=list)
    # Each fault on a meter or link that `end` has ended, with the same fault as it is with that end.
    _shortened_faults: dict[Any, Any] = field(default_factory=dict)
    # The short circuits with no end, by their place in `added_events`. A clearing must name the very fault that was
    # applied.
    _endless_faults: dict[int, AcFault | DcLineFault] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, respond: bool = True) -> EventQueue:
        """Return the queue of a scenario's events, and of its response if that is to be played.

        The response is checked even if it is not played.
        """
        queue = cls()
        response_queue = queue if respond else cls()
        for place, event in scenario.plan.events_by_place.items():
            try:
                if place[0] == "events":
                    queue.add(event, scenario)
                elif isinstance(event, events.Send | events.HandleAlarm | events.Redispatch):
                    response_queue.add(event, scenario, RESPONSE)
                else:
                    raise InputError(f"{event.do!r} is not something that an operator can do: put it under `events`")
            except InputError as error:
                raise scenario.origin.error((*place, _key_at_fault(event, error)), error.cause) from None
        return queue

    def add(self, event: events.Event, scenario: Scenario, source: str = CONTROL_CENTRE_SOURCE) -> None:
        """Check an event's names, and queue what it asks for. `source` is who sends its commands."""
        text = self._add_by_kind(event, scenario, source)
        self._log_lines.append((event.at_s, f"{text.start} ({event.note})" if event.note else text.start))
        if _end_of(event) < math.inf:
            self._log_lines.append((_end_of(event), text.end))
        if source != RESPONSE:
            self.added_events.append((event, text.start))

    def end(self, number: int, t: float, scenario: Scenario) -> None:
        """End, at `t`, the event with this place in `added_events`. It must have begun, and have no end of its own."""
        event, text = self.added_events[number]
        if not (isinstance(event, events.Lasting) and event.for_s is None and event.at_s < t):
            raise InputError("only a fault that has begun, and has no end, can be ended")
        shortened_event = event.model_copy(update={"for_s": round(t - event.at_s, 9)})
        # What ends the event is the difference between a queue of it alone with an end, and one without.
        endless = EventQueue()
        endless.add(event, scenario)
        shortened = EventQueue()
        shortened.add(shortened_event, scenario)
        self.added_events[number] = (shortened_event, text)
        if number in self._endless_faults:
            self.actions.append((t, Clearing(self._endless_faults.pop(number))))
        else:
            self.actions += shortened.actions[len(endless.actions) :]
        self._log_lines += shortened._log_lines[1:]
        self._silences = [
            shortened._silences[0] if silence in endless._silences else silence for silence in self._silences
        ]
        self._shortened_faults.update(zip(endless.meter_faults, shortened.meter_faults, strict=True))
        self._shortened_faults.update(zip(endless.link_faults, shortened.link_faults, strict=True))

    def take_actions(self) -> list[tuple[float, Action]]:
        actions = self.actions
        self.actions = []
        return actions

    def take_meter_faults(self) -> list[MeterFault]:
        faults = self.meter_faults
        self.meter_faults = []
        return faults

    def take_link_faults(self) -> list[LinkImpairment]:
        faults = self.link_faults
        self.link_faults = []
        return faults

    def take_shortened_faults(self) -> dict[Any, Any]:
        """Return the faults on meters and links that have been ended, each with the fault that replaces it."""
        faults = self._shortened_faults
        self._shortened_faults = {}
        return faults

    def take_commands(self, t: float) -> list[ScheduledCommand]:
        return _take_due(self.commands, t)

    def take_alarm_actions(self, t: float) -> list[events.HandleAlarm]:
        return [action for _, action in _take_due(self._alarm_actions, t)]

    def take_log_lines(self, t: float) -> list[tuple[float, str]]:
        return _take_due(self._log_lines, t)

    def silent_rtus(self, t: float) -> set[str]:
        """Return the RTUs that are silent at `t`, and forget the silences that are over."""
        self._silences = [silence for silence in self._silences if t + ROUNDING_S < silence.end_s]
        return {silence.rtu for silence in self._silences if silence.start_s <= t + ROUNDING_S}

    def follow_redispatch(self, report: AssessmentReport, points: Points) -> None:
        """Queue the commands of a report, if it is a suggestion for which a redispatch event waits."""
        due = [pending for pending in self._redispatches if pending.event.at_s <= report.t + ROUNDING_S]
        if not due or not report.detail.get("commands"):
            return
        self._redispatches = [pending for pending in self._redispatches if pending not in due]
        event, source = due[0]
        for suggested in report.detail["commands"]:
            point = points[points.find(suggested["point"])]
            value = point.accepts.snap(suggested["value"]) if point.accepts else suggested["value"]
            self.commands.append(ScheduledCommand(report.t, Command(point, value), event.via, source))

    def _add_by_kind(self, event: events.Event, scenario: Scenario, source: str) -> EventText:
        match event:
            case events.Fault():
                return self._add_fault(event, scenario.plant_model)
            case events.DcFault():
                return self._add_dc_fault(event, scenario.grid)
            case events.BreakerFailure():
                return self._add_breaker_failure(event, scenario.plant_model)
            case events.Switch():
                return self._add_switching(event, scenario.plant_model)
            case events.Block():
                return self._add_blocking(event, scenario.grid)
            case events.ChangeLoad():
                return self._add_load_change(event, scenario.plant_model)
            case events.Set():
                return self._add_setting(event, scenario.points)
            case events.Send():
                return self._add_command(event, scenario.points, source)
            case events.MeterError():
                return self._add_meter_error(event, scenario.points)
            case events.FalseStatus():
                return self._add_false_status(event, scenario)
            case events.LinkFault():
                return self._add_link_fault(event, scenario.points)
            case events.Silence():
                return self._add_silence(event, scenario.points)
            case events.HandleAlarm():
                return self._add_alarm_action(event, scenario)
            case events.Redispatch():
                return self._add_redispatch(event, source)

    def _add_fault(self, event: events.Fault, model: PlantModel[Any]) -> EventText:
        fault = model.fault(event)
        self._add_lasting_action(event, fault, undo=Clearing(fault))
        place = f"bus {event.bus or ''}" if event.branch is None else f"branch {event.branch}"
        is_bolted = event.kind == "three-phase" and not fault.impedance_pu
        start_text = f"{'bolted' if is_bolted else event.kind} fault on {place}"
        if event.phases:
            start_text += f", phase {' and '.join(map(str, event.phases))}"
        if not event.trip:
            return EventText(start_text, "the fault goes out")
        self.actions.append((_end_of(event), Switching(model.breakers_around_fault(event), closed=False)))
        return EventText(start_text, f"the breakers of {place} open and clear the fault")

    def _add_dc_fault(self, event: events.DcFault, grid: Model) -> EventText:
        line, is_named_from_far_end = find_dc_line(require_balanced(grid, "a DC fault"), event.dc_line)
        position = 1 - event.position if is_named_from_far_end else event.position
        fault = DcLineFault(line, position, event.r_ohm, event.temporary)
        self._add_lasting_action(event, fault, undo=Clearing(fault))
        return EventText(f"fault on DC line {event.dc_line}", "the fault goes out")

    def _add_breaker_failure(self, event: events.BreakerFailure, model: PlantModel[Any]) -> EventText:
        (breaker,) = model.breakers("breaker", event.breaker)
        self._add_lasting_action(event, StuckBreaker(breaker), undo=StuckBreaker(breaker, failed=False))
        return EventText(f"breaker {event.breaker} sticks", f"breaker {event.breaker} is free again")

    def _add_switching(self, event: events.Switch, model: PlantModel[Any]) -> EventText:
        name = getattr(event, event.target)
        self.actions.append((event.at_s, model.switching(event.target, name, closed=event.do == "close")))
        return EventText(f"{event.target.replace('dc_', 'DC ')} {name} {event.do}s")

    def _add_blocking(self, event: events.Block, grid: Model) -> EventText:
        with_dc = require_balanced(grid, "a converter")
        switch = with_dc.deblock_switches.start + with_dc.dc.converters.find(event.converter)
        self.actions.append((event.at_s, Switching((switch,), closed=event.do == "deblock")))
        return EventText(f"converter {event.converter} {event.do}s")

    def _add_load_change(self, event: events.ChangeLoad, model: PlantModel[Any]) -> EventText:
        if event.load is None:
            loads = tuple(range(len(model.load_names)))
            subject = "every load"
        else:
            loads = (model.load_names.find(event.load),)
            subject = f"load {event.load}"
        change = describe_amounts(((event.scale - 1) * 100, "%"), (event.p_mw, "MW"), (event.q_mvar, "Mvar"))
        if event.over_s:
            self.actions.append((event.at_s, LoadRamp(loads, event.scale, event.over_s)))
            return EventText(f"{subject} changes by {change} over {event.over_s:g} s")
        added_mva = complex(event.p_mw, event.q_mvar)
        self.actions += [(event.at_s, LoadChange(load, event.scale, added_mva)) for load in loads]
        return EventText(f"{subject} changes by {change}")

    def _add_setting(self, event: events.Set, points: Points) -> EventText:
        command = _command_of(event, points)
        point = command.point
        if not event.over_s:
            self.actions.append((event.at_s, command))
            return EventText(describe_command(command))
        if point.kind in BINARY:
            raise InputError(f"{event.point!r} has two states, and cannot ramp")
        self.actions.append((event.at_s, SetPointRamp(command, event.over_s)))
        return EventText(f"{point.name} ramps to {command.value:g} {point.unit} over {event.over_s:g} s")

    def _add_command(self, event: events.Send, points: Points, source: str) -> EventText:
        command = _command_of(event, points)
        self.commands.append(ScheduledCommand(event.at_s, command, event.via, source))
        return EventText(f"{source} sends {describe_command(command)}")

    def _add_meter_error(self, event: events.MeterError, points: Points) -> EventText:
        fault, text = meter_fault(event, _end_of(event), points)
        self.meter_faults.append(fault)
        return text

    def _add_false_status(self, event: events.FalseStatus, scenario: Scenario) -> EventText:
        fault, text = status_fault(event, _end_of(event), scenario.grid, scenario.points)
        self.meter_faults.append(fault)
        return text

    def _add_link_fault(self, event: events.LinkFault, points: Points) -> EventText:
        fault, text = link_fault(event, _end_of(event), points)
        self.link_faults.append(fault)
        return text

    def _add_silence(self, event: events.Silence, points: Points) -> EventText:
        self._silences.append(_Silence(event.at_s, _end_of(event), known_rtu(event.rtu, points)))
        return EventText(f"RTU {event.rtu} falls silent", f"RTU {event.rtu} is back")

    def _add_alarm_action(self, event: events.HandleAlarm, scenario: Scenario) -> EventText:
        element = element_named(scenario.centre_grid, scenario.points, event.finding, event.element)
        self._alarm_actions.append((event.at_s, event.model_copy(update={"element": element})))
        alarms = " ".join(name for name in (event.finding, element) if name) or "every alarm"
        return EventText(f"the operator {event.do}s {alarms}")

    def _add_redispatch(self, event: events.Redispatch, source: str) -> EventText:
        self._redispatches.append(_PendingRedispatch(event, source))
        return EventText("the operator will follow the monitor's next suggestion")

    def _add_lasting_action(self, event: events.Lasting, action: Action, undo: Action) -> None:
        """Queue an action at the start of an event, and what undoes it at the event's end, if it has one."""
        self.actions.append((event.at_s, action))
        if _end_of(event) < math.inf:
            self.actions.append((_end_of(event), undo))
        elif isinstance(action, AcFault | DcLineFault):
            self._endless_faults[len(self.added_events)] = action


def describe_command(command: Command) -> str:
    """Return a command as the log gives it."""
    point = command.point
    if point.kind in BINARY:
        return f"{point.name} = {command.value:g} ({point.command_word(command.value)})"
    return f"{point.name} = {command.value:g} {point.unit}"


def _command_of(event: events.Set | events.Send, points: Points) -> Command:
    point = points[points.find(event.point)]
    return Command(point, point.accept(event.value))


def _end_of(event: events.Timed) -> float:
    """Return the time at which an event ends, which is infinite for one that has no `for_s`."""
    if isinstance(event, events.Lasting) and event.for_s:
        return event.at_s + event.for_s
    return math.inf


def _key_at_fault(event: events.Event, error: InputError) -> str:
    """Return the key of an event whose value the error quotes, so that the message can give its line."""
    for key, value in event:
        if key != "do" and isinstance(value, str) and repr(value) in error.cause:
            return key
    return ""


def _take_due(entries: list[Timed], t: float) -> list[Timed]:
    """Remove and return the entries up to `t`, in the order of time. Each entry starts with its time."""
    entries.sort(key=itemgetter(0))
    due = entries[: bisect_right(entries, t + ROUNDING_S, key=itemgetter(0))]
    del entries[: len(due)]
    return due
