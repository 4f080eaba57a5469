"""From the wire to conclusions: the control centre with its front end, its desk and the user's controllers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ...ems import uncommanded_switching
from ...ems.centre import ControlCentre
from ...ems.findings import RULES
from ...ems.models import centre_model_of
from ...ems.models.interface import AnyEstimate
from ...ems.mqtt_results import MqttResults
from ...grid.cases import balanced
from ...grid.errors import RigError, located, unknown
from ...grid.telemetry.scans import Scan
from ...monitor.assessments.contingencies import listed
from ...monitor.live.assessor import AssessmentReport
from ...monitor.live.scheduler import MonitorSettings
from ...monitor.transfer.program import need_extra
from ...protocols.interfaces import Outstation
from ...protocols.master.front_end import FrontEnd
from ...protocols.wire import Wire
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..events import HandleAlarm, Redispatch
from ..expectations.moment import Moment, Taken
from ..plants.truth import Truth
from ..schedule.event_queue import EventQueue, ScheduledCommand, describe
from ..under_test.controllers import Controller, View
from .connections import protocol_of_each_rtu
from .observer import Observer

# How late a report may be and still be used, where links are known to be slow and the scenario does not say.
LATE_S = 2.0


class ControlSide:
    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        *,
        wire: Wire,
        event_queue: EventQueue,
        observer: Observer,
        outstations: Mapping[str, Outstation],
    ) -> None:
        plan = scenario.plan
        self._scenario = scenario
        self._options = options
        self._script = script = event_queue
        self._observer = observer
        period_s = 1 / (plan.scans_per_s * options.speed)
        self.front_end = FrontEnd(wire, protocol_of_each_rtu(scenario, options), outstations, period_s)
        self.periods = _checked_periods(scenario) if _assesses_security(scenario, options) else {}
        for kind in plan.alarms.keys() - RULES.keys():
            raise scenario.origin.error(("alarms", kind), unknown("finding", kind, RULES))
        with located(scenario.origin, "estimator"):
            self.centre = ControlCentre(
                scenario.centre_grid, scenario.points, plan.estimator, self.periods, plan.alarms
            )
        self.centre.unaddressed_rtus = self.front_end.unaddressed_rtus
        self.results = MqttResults(self.centre, wire.broker, plan.scans_per_s)
        self.expect_late_reports(bool(script.link_faults))
        named = {*plan.alarms, *(each.finding for judged in plan.judged.values() for each in judged.conditions)}
        named |= {event.finding for event in plan.timed.values() if isinstance(event, HandleAlarm)}
        if plan.is_drill or uncommanded_switching.KIND in named:
            self.watch_switches()

    def watch_switches(self) -> None:
        """For an operator. Without one, nobody would acknowledge these alarms, and they would never clear."""
        self.front_end.on_operate = self.centre.alarm_on_uncommanded_switching().expect

    def expect_late_reports(self, slow_links: bool) -> None:
        """Without cause they are not used, since a scan that mixes instants can have sound meters blamed."""
        plan = self._scenario.plan
        late_s = LATE_S * slow_links if plan.late_s is None else plan.late_s
        self.front_end.assembler.late_scans = math.ceil(late_s * plan.scans_per_s - 1e-9)

    def prepare(self, scan: Scan) -> None:
        """On a scan as the wire would carry it, which a recording can then hold exactly."""
        scale = scan.points.wire_scale
        scan = replace(scan, values=(scan.values * scale).astype(np.float32) / scale)
        self.centre.prepare(scan)
        if self._observer.recorder:
            self._observer.recorder.prepared(scan)

    def checkpoint(self) -> Callable[[], None]:
        """The estimator's memory and the held positions. The loop keeps the alarms and the board."""
        centre, table = self.centre, self.front_end.table
        estimator, positions = copy(centre.estimator), table.positions.copy()

        def restore() -> None:
            centre.estimator, table.positions = copy(estimator), positions.copy()

        return restore

    def conclude(
        self, seq: int, truth: Truth | None, scan: Scan, estimate: AnyEstimate, reports: Sequence[AssessmentReport]
    ) -> None:
        """The truth goes only to the observer."""
        for event in self._script.take_handlings(scan.t):
            self.centre.handle_alarms(scan.t, event)
        assessment = self.centre.conclude(scan, estimate, reports)
        for report in reports:
            self._script.follow(report, self._scenario.points)
        self._observer.observe(seq, scan, truth, assessment)
        self.results.publish(seq, assessment)
        if self._options.controllers:
            self._script.commands += call_controllers(self._options.controllers, Moment(scan, None, assessment))

    async def send(self, sendings: Iterable[ScheduledCommand]) -> list[str]:
        """Returns what went wrong. With no field in this process to observer a command, it is noted here."""
        failures = []
        for t, command, via, source in sendings:
            name, refused = command.point.name, None
            try:
                await self.front_end.command(command, via, select=name in self._scenario.guarded, source=source)
            except RigError as error:
                failures.append(refused := f"{describe(command)} failed: {error}")
                self._observer.log.write(t, "wire", refused)
            if self._options.part == "ems":
                self._observer.command(Taken(t, name, command.value, source, refused))
                if not refused:
                    self._observer.log.write(t, "wire", f"{source} has sent {describe(command)}")
        return failures


def _assesses_security(scenario: Scenario, options: Options) -> bool:
    """Whether the monitor runs. By default it does in a paced run, and in lockstep if the scenario asks."""
    if options.monitor is not None:
        return options.monitor
    return centre_model_of(scenario.centre_grid).has_assessments and (not options.lockstep or scenario.needs_monitor)


def _checked_periods(scenario: Scenario) -> dict[str, float]:
    """What is wrong in the contingencies, or cannot run, is said before anything starts."""
    grid = balanced(scenario.centre_grid, "the assessment of security")
    periods = (scenario.plan.monitor or MonitorSettings()).periods(grid)
    listed(grid)
    if "transfer" in periods:
        need_extra()
    for place, event in scenario.plan.timed.items():
        if isinstance(event, Redispatch) and "redispatch" not in periods:
            raise scenario.origin.error((*place, "do"), "it needs `redispatch` among what the monitor assesses")
    return periods


def call_controllers(controllers: Iterable[Controller], now: Moment) -> list[ScheduledCommand]:
    sendings = []
    for controller in controllers:
        controller(view := View(now))
        name = getattr(controller, "__name__", type(controller).__name__)
        sendings += [ScheduledCommand(now.t, command, None, f"controller {name[:80]}") for command in view._commands]
    return sendings
