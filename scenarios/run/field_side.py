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
from ..plants.truth import Truth
from ..schedule.event_queue import EventQueue, describe
from ..scoring.run_log import Entry
from .clocks.plant_setup import Batch
from .connections import new_rtus
from .observer import Observer


class FieldSide:
    """`to_plant` takes the commands that the RTUs accept. `scan` is the one that they hold."""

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
        plan, points = scenario.plan, scenario.points
        self._script, self._observer, self._to_plant = event_queue, observer, to_plant
        self._gate = gate = CommandProcessor(self.operate, self._refuse, scenario.guarded, plan.select_s)
        self.rtus = new_rtus(scenario, options, wire, gate)
        self.instruments = Instruments(points, plan.seed, plan.noise)
        self._switched: list[PointChange] = []
        self._speed, self._published_at = 0.0 if options.lockstep else options.speed, 0.0
        self._seq, self.scan = 0, Scan(0.0, points, points.sigma, points.sigma, np.zeros(len(points), np.uint8))

    @property
    def t(self) -> float:
        return self.scan.t

    def publish(self, truth: Truth, happenings: Iterable[PlantEvent]) -> None:
        """Read the meters and hand the scan to the RTUs."""
        script, observer, t = self._script, self._observer, truth.t
        self.instruments.faults += (faults := script.take_meter_faults())
        observer.score.detection.expect(faults)
        self.rtus.link_faults.faults += script.take_link_faults()
        if script.ended:
            self.instruments.faults = [script.ended.get(fault, fault) for fault in self.instruments.faults]
            self.rtus.link_faults.faults = [script.ended.get(fault, fault) for fault in self.rtus.link_faults.faults]
            script.ended = {}
        self._seq, self.scan = truth.seq, self.instruments.read(truth.seq - truth.undone, t, truth.values)
        refusals = []
        entries = [Entry(at, "scenario", text) for at, text in script.take_story(t)]
        for happening in happenings:
            if isinstance(happening, PointChange):
                self._switched.append(happening)
            elif isinstance(happening, Refusal):
                refusals.append(happening)
            else:
                entries.append(Entry(happening.t, "plant", happening.text))
        switched, faulty = self._switched_until(t), self.instruments.faulty
        stamped = [
            change for change in switched if self.scan.points.position[change.point] not in faulty
        ]  # a faulty status logs what it reports
        changes = self.rtus.publish(self._seq, self.scan, script.silent(t), stamped)
        self._published_at = time.perf_counter()
        for at, name, reason in refusals:
            self.rtus.report_refusal(at, self.scan.points[self.scan.points.find(name)], reason)
        observer.published(truth, self.scan, {change.point: change.t for change in switched}, changes)
        for entry in sorted(entries, key=lambda entry: entry.t):
            observer.log.write(*entry)

    def mark_stale(self) -> None:
        scan = replace(self.scan, quality=np.full_like(self.scan.quality, Quality.STALE.value))
        self.rtus.publish(self._seq, scan, self._script.silent(self.t), stale=True)

    def set_speed(self, speed: float) -> None:
        self._speed = speed
        self.rtus.set_speed(speed)

    def checkpoint(self) -> Callable[[], None]:
        """The scan that the RTUs hold. The loop keeps the faults on meters and links."""
        scan = self.scan

        def restore() -> None:
            self.scan, self._switched = scan, []
            self._gate.drop_selections()

        return restore

    def operate(self, command: Command, client: Client, delay_s: float = 0.0) -> None:
        now = self.t + self._speed * (time.perf_counter() - self._published_at)
        self._to_plant([(now + delay_s if delay_s else 0.0, command)])
        self._observer.command(Taken(self.t, command.point.name, command.value, str(client)))
        late = f", {delay_s:.3g} s late" if delay_s else ""
        self._say(f"RTU {command.point.rtu} takes {describe(command)} over {client}{late}")

    def _switched_until(self, t: float) -> list[PointChange]:
        """Take the plant's changes up to `t`, and return those of points that the RTUs have."""
        due = [change for change in self._switched if change.t <= t + 1e-9]
        del self._switched[: len(due)]
        return [change for change in due if change.point in self.scan.points.position]

    def _refuse(self, order: ControlRequest, client: Client, reason: str) -> None:
        value = math.nan if order.value is None else order.value / order.point.wire_scale
        self._observer.command(Taken(self.t, order.point.name, value, str(client), reason))
        self._say(f"RTU {order.point.rtu} refuses a command over {client}: {reason}")

    def _say(self, text: str) -> None:
        self._observer.log.write(self.t, "wire", text)
