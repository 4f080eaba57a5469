"""From the wire to conclusions: the control centre with its front end, its results on MQTT and the controllers."""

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
from ...grid.cases import require_balanced
from ...grid.errors import RigError, located, unknown_name_message
from ...grid.telemetry.scans import Scan
from ...monitor.assessments.contingencies import case_contingencies
from ...monitor.live.assessor import AssessmentReport
from ...monitor.live.scheduler import MonitorSettings
from ...monitor.transfer.program import require_casadi
from ...protocols.interfaces import Outstation
from ...protocols.master.front_end import FrontEnd
from ...protocols.wire import Wire
from ..definition.options import Options
from ..definition.scenario import Plan, Scenario
from ..events import HandleAlarm, Redispatch
from ..expectations.moment import Moment, Taken
from ..plants.time_tolerances import ROUNDING_S
from ..plants.truth import Truth
from ..schedule.event_queue import EventQueue, ScheduledCommand, describe_command
from ..under_test.controllers import Controller, View
from .connections import protocol_of_each_rtu
from .observer import Observer

# How late a report may be and still be used, where links are known to be slow and the scenario does not say.
DEFAULT_LATE_S = 2.0
MAX_CONTROLLER_NAME_LENGTH = 80


class ControlSide:
    """The control centre's end of the wire.

    A clock takes each scan from `front_end`, has `centre` estimate it, and passes both to `conclude`. Commands go the
    other way, through `send`. `periods` has the period of each assessment that the monitor runs.
    """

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
        self._event_queue = event_queue
        self._observer = observer
        period_s = 1 / (plan.scans_per_s * options.speed)
        self.front_end = FrontEnd(wire, protocol_of_each_rtu(scenario, options), outstations, period_s)
        self.periods = _checked_periods(scenario) if _assesses_security(scenario, options) else {}
        for kind in plan.alarms:
            if kind not in RULES:
                raise scenario.origin.error(("alarms", kind), unknown_name_message("finding", kind, RULES))
        with located(scenario.origin, "estimator"):
            self.centre = ControlCentre(
                scenario.centre_grid, scenario.points, settings=plan.estimator, periods=self.periods, rules=plan.alarms
            )
        self.centre.unaddressed_rtus = self.front_end.unaddressed_rtus
        self.results = MqttResults(self.centre, wire.broker, plan.scans_per_s)
        self.expect_late_reports(slow_links=bool(event_queue.link_faults))
        if plan.is_drill or _mentions_finding(plan, uncommanded_switching.KIND):
            self.watch_switches()

    def watch_switches(self) -> None:
        """Turn on the alarm on uncommanded switching.

        It is for runs with an operator. Without one, nobody would acknowledge these alarms, and they would never clear.
        """
        self.front_end.on_operate = self.centre.alarm_on_uncommanded_switching().expect

    def expect_late_reports(self, slow_links: bool) -> None:
        """Set how late an RTU's report may be and still be used.

        Late reports are used only if the scenario asks for that or has slow links, since a scan that mixes instants can
        have sound meters blamed.
        """
        plan = self._scenario.plan
        late_s = plan.late_s
        if late_s is None:
            late_s = DEFAULT_LATE_S if slow_links else 0.0
        self.front_end.assembler.late_scans = math.ceil(late_s * plan.scans_per_s - ROUNDING_S)

    def prepare(self, scan: Scan) -> None:
        """Build the estimator's first model on this scan.

        The values are first rounded as the wire would carry them, so that a recording can hold them exactly.
        """
        scale = scan.points.wire_scale
        scan = replace(scan, values=(scan.values * scale).astype(np.float32) / scale)
        self.centre.prepare(scan)
        if self._observer.recorder:
            self._observer.recorder.record_initial_scan(scan)

    def checkpoint(self) -> Callable[[], None]:
        """Save the estimator's state and the last known switch positions. Return a function that restores them.

        `RunParts` saves the alarms and the scheduler of assessments.
        """
        centre = self.centre
        table = self.front_end.table
        estimator = copy(centre.estimator)
        positions = table.positions.copy()

        def restore() -> None:
            centre.estimator = copy(estimator)
            table.positions = positions.copy()

        return restore

    def conclude(
        self, seq: int, truth: Truth | None, scan: Scan, estimate: AnyEstimate, reports: Sequence[AssessmentReport]
    ) -> None:
        """Take a scan's estimate to the alarms, and the result to the observer, to MQTT and to the controllers.

        The truth goes only to the observer.
        """
        for action in self._event_queue.take_alarm_actions(scan.t):
            self.centre.handle_alarms(scan.t, action)
        result = self.centre.conclude(scan, estimate, reports)
        for report in reports:
            self._event_queue.follow_redispatch(report, self._scenario.points)
        self._observer.observe(seq, scan, truth, result)
        self.results.publish(seq, result)
        if self._options.controllers:
            without_truth = Moment(scan, true=None, centre=result)
            self._event_queue.commands += call_controllers(self._options.controllers, without_truth)

    async def send(self, commands: Iterable[ScheduledCommand]) -> list[str]:
        """Send commands to the RTUs, one after the other, and return the text of each failure."""
        failures = []
        for t, command, via, source in commands:
            name = command.point.name
            failure = None
            try:
                await self.front_end.command(
                    command, via, select=name in self._scenario.select_before_operate_points, source=source
                )
            except RigError as error:
                failure = f"{describe_command(command)} failed: {error}"
                failures.append(failure)
                self._observer.log.write(t, "wire", failure)
            if self._options.part == "ems":  # there is no field side in this process to tell the observer
                self._observer.observe_command(Taken(t, name, command.value, source, refused=failure))
                if not failure:
                    self._observer.log.write(t, "wire", f"{source} has sent {describe_command(command)}")
        return failures


def _assesses_security(scenario: Scenario, options: Options) -> bool:
    """Whether the monitor runs. By default it does in a paced run, and in lockstep if the scenario asks."""
    if options.monitor is not None:
        return options.monitor
    return centre_model_of(scenario.centre_grid).has_assessments and (not options.lockstep or scenario.needs_monitor)


def _checked_periods(scenario: Scenario) -> dict[str, float]:
    """Return the period of each assessment. Wrong contingencies, and what cannot run, are refused here."""
    grid = require_balanced(scenario.centre_grid, "the assessment of security")
    periods = (scenario.plan.monitor or MonitorSettings()).periods(grid)
    case_contingencies(grid)
    if "transfer" in periods:
        require_casadi()
    for place, event in scenario.plan.events_by_place.items():
        if isinstance(event, Redispatch) and "redispatch" not in periods:
            raise scenario.origin.error((*place, "do"), "it needs `redispatch` among what the monitor assesses")
    return periods


def _mentions_finding(plan: Plan, kind: str) -> bool:
    """Whether an alarm rule, an expectation or an operator's action of the plan is about this kind of finding."""
    mentioned: set[str | None] = set(plan.alarms)
    for expectation in plan.expectations_by_place.values():
        mentioned.update(condition.finding for condition in expectation.conditions)
    mentioned.update(event.finding for event in plan.events_by_place.values() if isinstance(event, HandleAlarm))
    return kind in mentioned


def call_controllers(controllers: Iterable[Controller], now: Moment) -> list[ScheduledCommand]:
    """Call each controller with its view of this scan, and return the commands that they give."""
    commands = []
    for controller in controllers:
        view = View(now)
        controller(view)
        name = getattr(controller, "__name__", type(controller).__name__)
        source = f"controller {name[:MAX_CONTROLLER_NAME_LENGTH]}"
        commands += [ScheduledCommand(now.t, command, source=source) for command in view._commands]
    return commands
