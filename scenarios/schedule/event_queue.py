"""Events turned into what each part of the loop must do, with every name checked."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from ...ems.findings import element_named
from ...emulator.actions import (
    Action,
    BreakerFailure,
    Clearing,
    DcFault,
    Fault,
    LoadChange,
    LoadRamp,
    SetPointRamp,
    Switching,
)
from ...emulator.instruments import MeterFault
from ...grid.cases import balanced
from ...grid.errors import InputError
from ...grid.telemetry.kinds import BINARY
from ...grid.telemetry.points import Command, Points
from ...monitor.live.assessor import AssessmentReport
from ...protocols.outstation.commands import CENTRE
from ...protocols.transport.link_faults import LinkFault
from .. import events
from ..definition.scenario import Scenario
from ..plants.balanced import find_dc_line
from ..plants.interface import PlantModel
from .telemetry_faults import changes, known_rtu, link_fault, meter_fault


class ScheduledCommand(NamedTuple):
    """A command that the control centre is to send."""

    t: float
    command: Command
    via: str | None = None
    source: str = CENTRE


RESPONSE = "the scripted response"
Timed = TypeVar("Timed", tuple[float, str], ScheduledCommand, tuple[float, events.HandleAlarm])


@dataclass
class EventQueue:
    """Each entry starts with its time. `story` says in words what is done.

    `stated` has each event but those of the response, with its words. `ended` maps a fault to its shortened self.
    """

    stated: list[tuple[events.Event, str]] = field(default_factory=list)
    ended: dict[Any, Any] = field(default_factory=dict)
    _struck: dict[int, Fault | DcFault] = field(default_factory=dict)
    actions: list[tuple[float, Action]] = field(default_factory=list)
    commands: list[ScheduledCommand] = field(default_factory=list)
    silences: list[tuple[float, float, str]] = field(default_factory=list)
    story: list[tuple[float, str]] = field(default_factory=list)
    meter_faults: list[MeterFault] = field(default_factory=list)
    link_faults: list[LinkFault] = field(default_factory=list)
    handlings: list[tuple[float, events.HandleAlarm]] = field(default_factory=list)
    redispatches: list[tuple[events.Redispatch, str]] = field(default_factory=list)

    @classmethod
    def of(cls, scenario: Scenario, respond: bool = True) -> EventQueue:
        """The response is checked even if it is not to be played."""
        script = cls()
        for place, event in scenario.plan.timed.items():
            try:
                if place[0] == "events":
                    script.add(event, scenario)
                elif isinstance(event, events.Send | events.HandleAlarm | events.Redispatch):
                    (script if respond else cls()).add(event, scenario, RESPONSE)
                else:
                    raise InputError(f"{event.do!r} is not something that an operator can do: put it under `events`")
            except InputError as error:
                named = (
                    key for key, value in event if isinstance(value, str) and key != "do" and repr(value) in error.cause
                )
                raise scenario.origin.error((*place, next(named, "")), error.cause) from None
        return script

    def add(self, event: events.Event, scenario: Scenario, source: str = CENTRE) -> None:
        grid = scenario.grid
        points = scenario.points
        model = scenario.plant_model
        t = event.at_s
        end = t + event.for_s if isinstance(event, events.Lasting) and event.for_s else math.inf
        after = ""
        match event:
            case events.Fault():
                said, after = self._fault(event, end, model)
            case events.DcFault():
                line, from_far_end = find_dc_line(balanced(grid, "a DC fault"), event.dc_line)
                arc = DcFault(line, abs(from_far_end - event.position), event.r_ohm, event.temporary)
                self._for_a_time(t, arc, end, Clearing(arc))
                said, after = f"fault on DC line {event.dc_line}", "the fault goes out"
            case events.BreakerFailure():
                (breaker,) = model.breakers("breaker", event.breaker)
                self._for_a_time(t, BreakerFailure(breaker), end, BreakerFailure(breaker, False))
                said, after = f"breaker {event.breaker} sticks", f"breaker {event.breaker} is free again"
            case events.Switch():
                name = getattr(event, event.target)
                self.actions.append((t, model.switching(event.target, name, event.do == "close")))
                said = f"{event.target.replace('dc_', 'DC ')} {name} {event.do}s"
            case events.Block():
                with_dc = balanced(grid, "a converter")
                switch = with_dc.deblocks.start + with_dc.dc.converters.find(event.converter)
                self.actions.append((t, Switching((switch,), event.do == "deblock")))
                said = f"converter {event.converter} {event.do}s"
            case events.ChangeLoad():
                names = model.load_names
                loads = range(len(names)) if event.load is None else [names.find(event.load)]
                if event.over_s:
                    self.actions.append((t, LoadRamp(tuple(loads), event.scale, event.over_s)))
                else:
                    self.actions += [(t, LoadChange(k, event.scale, complex(event.p_mw, event.q_mvar))) for k in loads]
                change = changes(((event.scale - 1) * 100, "%"), (event.p_mw, "MW"), (event.q_mvar, "Mvar"))
                said = f"{'every load' if event.load is None else f'load {event.load}'} changes by {change}"
                said += f" over {event.over_s:g} s" if event.over_s else ""
            case events.Set() | events.Send():
                point = points[points.find(event.point)]
                command = Command(point, point.accept(event.value))
                said = describe(command)
                if isinstance(event, events.Send):
                    self.commands.append(ScheduledCommand(t, command, event.via, source))
                    said = f"{source} sends {said}"
                elif event.over_s and point.kind in BINARY:
                    raise InputError(f"{event.point!r} has two states, and cannot ramp")
                elif event.over_s:
                    self.actions.append((t, SetPointRamp(command, event.over_s)))
                    said = f"{point.name} ramps to {command.value:g} {point.unit} over {event.over_s:g} s"
                else:
                    self.actions.append((t, command))
            case events.MeterError() | events.FalseStatus():
                fault, said, after = meter_fault(event, end, grid, points)
                self.meter_faults.append(fault)
            case events.LinkFault():
                link, said, after = link_fault(event, end, points)
                self.link_faults.append(link)
            case events.Silence():
                self.silences.append((t, end, known_rtu(event.rtu, points)))
                said, after = f"RTU {event.rtu} falls silent", f"RTU {event.rtu} is back"
            case events.HandleAlarm():
                element = element_named(scenario.centre_grid, points, event.finding, event.element)
                self.handlings.append((t, event.model_copy(update={"element": element})))
                said = f"the operator {event.do}s {' '.join(filter(None, (event.finding, element))) or 'every alarm'}"
            case events.Redispatch():
                self.redispatches.append((event, source))
                said = "the operator will follow the monitor's next suggestion"
        self.story.append((t, f"{said} ({event.note})" if event.note else said))
        if end < math.inf:
            self.story.append((end, after))
        if source != RESPONSE:
            self.stated.append((event, said))

    def end(self, k: int, t: float, scenario: Scenario) -> None:
        """Give one of `stated` that has begun, and would last for ever, its end at `t`."""
        event, said = self.stated[k]
        if not (isinstance(event, events.Lasting) and event.for_s is None and event.at_s < t):
            raise InputError("only a fault that has begun, and has no end, can be ended")
        endless, ending = EventQueue(), EventQueue()
        endless.add(event, scenario)
        ending.add(event.model_copy(update={"for_s": round(t - event.at_s, 9)}), scenario)
        self.stated[k] = ending.stated[0][0], said
        undoing = ending.actions[len(endless.actions) :]
        self.actions += [(t, Clearing(self._struck.pop(k)))] if k in self._struck else undoing
        self.story += ending.story[1:]
        self.silences = [ending.silences[0] if each in endless.silences else each for each in self.silences]
        self.ended.update(zip(endless.meter_faults, ending.meter_faults, strict=True))
        self.ended.update(zip(endless.link_faults, ending.link_faults, strict=True))

    def take_actions(self) -> list[tuple[float, Action]]:
        taken, self.actions = self.actions, []
        return taken

    def take_meter_faults(self) -> list[MeterFault]:
        taken, self.meter_faults = self.meter_faults, []
        return taken

    def take_link_faults(self) -> list[LinkFault]:
        taken, self.link_faults = self.link_faults, []
        return taken

    def take_commands(self, t: float) -> list[ScheduledCommand]:
        return _take_due(self.commands, t)

    def take_handlings(self, t: float) -> list[events.HandleAlarm]:
        return [event for _, event in _take_due(self.handlings, t)]

    def follow(self, report: AssessmentReport, points: Points) -> None:
        """Send its commands, if it is a suggestion that an event waits for."""
        waiting = [each for each in self.redispatches if each[0].at_s <= report.t + 1e-9]
        if waiting and report.detail.get("commands"):
            self.redispatches = [each for each in self.redispatches if each not in waiting]
            event, source = waiting[0]
            for each in report.detail["commands"]:
                point = points[points.find(each["point"])]
                value = point.accepts.snap(each["value"]) if point.accepts else each["value"]
                self.commands.append(ScheduledCommand(report.t, Command(point, value), event.via, source))

    def take_story(self, t: float) -> list[tuple[float, str]]:
        return _take_due(self.story, t)

    def silent(self, t: float) -> set[str]:
        self.silences = [silence for silence in self.silences if t + 1e-9 < silence[1]]
        return {rtu for start, end, rtu in self.silences if start <= t + 1e-9 < end}

    def _for_a_time(self, t: float, action: Action, end: float, undoing: Action) -> None:
        self.actions += [(t, action), (end, undoing)] if end < math.inf else [(t, action)]
        if end == math.inf and isinstance(action, Fault | DcFault):
            self._struck[len(self.stated)] = action

    def _fault(self, event: events.Fault, end: float, model: PlantModel[Any]) -> tuple[str, str]:
        fault = model.fault(event)
        what, name = ("bus", event.bus or "") if event.branch is None else ("branch", event.branch)
        self._for_a_time(event.at_s, fault, end, Clearing(fault))
        if event.trip:
            self.actions.append((end, Switching(model.breakers_around_fault(event), False)))
        said = f"{event.kind if fault.impedance_pu or event.kind != 'three-phase' else 'bolted'} fault on {what} {name}"
        said += f", phase {' and '.join(map(str, event.phases))}" * bool(event.phases)
        return said, f"the breakers of {what} {name} open and clear the fault" if event.trip else "the fault goes out"


def describe(command: Command) -> str:
    point = command.point
    if point.kind in BINARY:
        return f"{point.name} = {command.value:g} ({point.meaning(command.value)})"
    return f"{point.name} = {command.value:g} {point.unit}"


def _take_due(entries: list[Timed], t: float) -> list[Timed]:
    entries.sort(key=itemgetter(0))
    due = entries[: bisect_right(entries, t + 1e-9, key=itemgetter(0))]
    del entries[: len(due)]
    return due
