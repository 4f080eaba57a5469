"""From the plant to the wire: the meters and the RTUs, and the commands that they take."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ...emulator.instruments import Instruments
from ...emulator.timeline import PlantEvent, Refusal
from ...grid.telemetry.points import Command, PointChange
from ...grid.telemetry.scans import Quality, Scan
from ...protocols.outstation.commands import Client, CommandProcessor, ControlRequest
from ...protocols.wire import Wire
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..expectations.moment import Taken
from ..plants.time_tolerances import ROUNDING_S
from ..plants.truth import Truth
from ..schedule.event_queue import EventQueue, describe_command
from ..scoring.run_log import Entry
from .clocks.plant_setup import Batch
from .connections import new_rtus
from .observer import Observer


class FieldSide:
    """The plant's end of the wire.

    A clock gives the truth of each scan to `publish`, and `scan` is then what the RTUs hold. A command that the RTUs
    accept comes to `operate`, which passes it on through `to_plant`.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        *,
        wire: Wire,
        event_queue: EventQueue,
        observer: Observer,
        to_plant: Callable[[Batch], None],
    ) -> None:
        plan = scenario.plan
        points = scenario.points
        self._event_queue = event_queue
        self._observer = observer
        self._to_plant = to_plant
        self._command_processor = CommandProcessor(
            self.operate, self._on_refusal, scenario.select_before_operate_points, plan.select_s
        )
        self.rtus = new_rtus(scenario, options, wire, self._command_processor)
        self.instruments = Instruments(points, plan.seed, plan.noise)
        self._plant_changes: list[PointChange] = []  # those that no scan has carried yet
        self._speed = 0.0 if options.lockstep else options.speed  # in lockstep, no time passes between scans
        self._published_at = 0.0
        self._seq = 0
        # A placeholder until the first scan: only its time and its points are used.
        self.scan = Scan(0.0, points, values=points.sigma, sigma=points.sigma, quality=np.zeros(len(points), np.uint8))

    @property
    def t(self) -> float:
        return self.scan.t

    def publish(self, truth: Truth, plant_events: Iterable[PlantEvent]) -> None:
        """Read the meters and hand the scan to the RTUs, with what the plant has reported since the scan before."""
        t = truth.t
        points = self.scan.points
        self._update_faults()
        self._seq = truth.seq
        self.scan = self.instruments.read(truth.seq - truth.undone, t, truth.values)

        refusals = []
        entries = [Entry(line_t, "scenario", text) for line_t, text in self._event_queue.take_log_lines(t)]
        for event in plant_events:
            if isinstance(event, PointChange):
                self._plant_changes.append(event)
            elif isinstance(event, Refusal):
                refusals.append(event)
            else:
                entries.append(Entry(event.t, "plant", event.text))

        changes = self._take_changes_until(t)
        # A faulty status does not get the plant's time stamp: its sequence of events has what it reports.
        faulty_rows = self.instruments.faulty
        stamped = [change for change in changes if points.position[change.point] not in faulty_rows]
        soe_records = self.rtus.publish(self._seq, self.scan, self._event_queue.silent_rtus(t), stamped)
        self._published_at = time.perf_counter()
        for refused_t, name, reason in refusals:
            self.rtus.report_refusal(refused_t, points[points.find(name)], reason)

        change_times = {change.point: change.t for change in changes}
        self._observer.observe_truth(truth, self.scan, change_times, soe_records)
        for entry in sorted(entries, key=lambda entry: entry.t):
            self._observer.log.write(*entry)

    def mark_stale(self) -> None:
        """Publish the last scan again, with every value marked stale."""
        scan = replace(self.scan, quality=np.full_like(self.scan.quality, Quality.STALE.value))
        self.rtus.publish(self._seq, scan, self._event_queue.silent_rtus(self.t), stale=True)

    def set_speed(self, speed: float) -> None:
        self._speed = speed
        self.rtus.set_speed(speed)

    def checkpoint(self) -> Callable[[], None]:
        """Save the scan that the RTUs hold, and return a function that restores it.

        `RunParts` saves the faults on meters and links.
        """
        scan = self.scan

        def restore() -> None:
            self.scan = scan
            self._plant_changes = []
            self._command_processor.drop_selections()

        return restore

    def operate(self, command: Command, client: Client, delay_s: float = 0.0) -> None:
        """Pass an accepted command to the plant, to act at once or after the delay of a slow link."""
        acts_t = 0.0  # a time that has passed means the plant's next step
        text = f"RTU {command.point.rtu} takes {describe_command(command)} over {client}"
        if delay_s:
            plant_t = self.t + self._speed * (time.perf_counter() - self._published_at)
            acts_t = plant_t + delay_s
            text += f", {delay_s:.3g} s late"
        self._to_plant([(acts_t, command)])
        self._observer.observe_command(Taken(self.t, command.point.name, command.value, str(client)))
        self._log(text)

    def _update_faults(self) -> None:
        """Take over the new faults on meters and links, and give an end to those that an instructor has ended."""
        queue = self._event_queue
        links = self.rtus.link_faults
        meter_faults = queue.take_meter_faults()
        self.instruments.faults += meter_faults
        self._observer.score.detection.expect(meter_faults)
        links.faults += queue.take_link_faults()
        if shortened := queue.take_shortened_faults():
            self.instruments.faults = [shortened.get(fault, fault) for fault in self.instruments.faults]
            links.faults = [shortened.get(fault, fault) for fault in links.faults]

    def _take_changes_until(self, t: float) -> list[PointChange]:
        """Take the plant's changes up to `t`, and return those of points that the RTUs have."""
        due = [change for change in self._plant_changes if change.t <= t + ROUNDING_S]
        del self._plant_changes[: len(due)]
        return [change for change in due if change.point in self.scan.points.position]

    def _on_refusal(self, request: ControlRequest, client: Client, reason: str) -> None:
        point = request.point
        value = math.nan if request.value is None else request.value / point.wire_scale
        self._observer.observe_command(Taken(self.t, point.name, value, str(client), refused=reason))
        self._log(f"RTU {point.rtu} refuses a command over {client}: {reason}")

    def _log(self, text: str) -> None:
        self._observer.log.write(self.t, "wire", text)
