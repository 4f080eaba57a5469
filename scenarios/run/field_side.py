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
from ...protocols.mqtt.messages import Topics
from ...protocols.outstation.commands import Client, CommandProcessor, ControlRequest
from ...protocols.outstation.rtus import Rtus, RtuSetup
from ...protocols.outstation.sequence_of_events import Change
from ...protocols.transport.link_faults import LinkFaults
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..expectations.moment import Taken
from ..plants.truth import Truth
from ..schedule.event_queue import EventQueue, describe
from ..scoring.run_log import BROKER_NEWS, Entry
from .clocks.plant_setup import Batch
from .observer import Observer


def field_setup(scenario: Scenario, options: Options) -> RtuSetup:
    return RtuSetup(
        topics=Topics(options.topic_prefix),
        access=options.access,
        links=LinkFaults(scenario.plan.seed, 1 / scenario.plan.scans_per_s),
        map=scenario.map,
        speed=None if options.lockstep else options.speed,
        devices=options.turn_takers,
    )


class FieldSide:
    """`to_plant` takes the commands that the RTUs accept. `scan` is the one that they hold."""

    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        script: EventQueue,
        witness: Observer,
        to_plant: Callable[[Batch], None],
    ) -> None:
        plan, points = scenario.plan, scenario.points
        self._script, self._witness, self._to_plant = script, witness, to_plant
        self._gate = gate = CommandProcessor(self.operate, self._refuse, scenario.guarded, plan.select_s)
        self.field = Rtus(points, gate, field_setup(scenario, options), self._on_broker)
        self.instruments = Instruments(points, plan.seed, plan.noise)
        self._switched: list[PointChange] = []
        self._speed, self._published_at = 0.0 if options.lockstep else options.speed, 0.0
        self._seq, self.scan = 0, Scan(0.0, points, points.sigma, points.sigma, np.zeros(len(points), np.uint8))

    @property
    def t(self) -> float:
        return self.scan.t

    def publish(self, truth: Truth, happenings: Iterable[PlantEvent]) -> None:
        """Read the meters and hand the scan to the RTUs."""
        script, witness, t = self._script, self._witness, truth.t
        self.instruments.faults += (faults := script.take_meter_faults())
        witness.score.detection.expect(faults)
        self.field.links.faults += script.take_link_faults()
        if script.ended:
            self.instruments.faults = [script.ended.get(fault, fault) for fault in self.instruments.faults]
            self.field.links.faults = [script.ended.get(fault, fault) for fault in self.field.links.faults]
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
        stamped = [change for change in switched if change.row not in faulty]  # a faulty status logs what it reports
        changes = self.field.publish(self._seq, self.scan, script.silent(t), stamped)
        self._published_at = time.perf_counter()
        for at, name, reason in refusals:
            self.field.publisher.refuse(at, self.scan.points[self.scan.points.find(name)], reason)
        witness.published(truth, self.scan, {self.scan.points[row].name: at for at, row, _ in switched}, changes)
        for entry in sorted(entries, key=lambda entry: entry.t):
            witness.journal.write(*entry)

    def mark_stale(self) -> None:
        scan = replace(self.scan, quality=np.full_like(self.scan.quality, Quality.STALE.value))
        self.field.publish(self._seq, scan, self._script.silent(self.t), stale=True)

    def set_speed(self, speed: float) -> None:
        self._speed = speed
        self.field.set_speed(speed)

    def keep(self) -> Callable[[], None]:
        """The scan that the RTUs hold. The loop keeps the faults on meters and links."""
        scan = self.scan

        def restore() -> None:
            self.scan, self._switched = scan, []
            self._gate.drop_selections()

        return restore

    def operate(self, command: Command, client: Client, delay_s: float = 0.0) -> None:
        now = self.t + self._speed * (time.perf_counter() - self._published_at)
        self._to_plant([(now + delay_s if delay_s else 0.0, command)])
        self._witness.command(Taken(self.t, command.point.name, command.value, str(client)))
        late = f", {delay_s:.3g} s late" if delay_s else ""
        self._say(f"RTU {command.point.rtu} takes {describe(command)} over {client}{late}")

    def _switched_until(self, t: float) -> list[Change]:
        due = [(each, self.scan.points.position.get(each.point)) for each in self._switched if each.t <= t + 1e-9]
        del self._switched[: len(due)]
        return [Change(each.t, row, bool(each.value)) for each, row in due if row is not None]

    def _refuse(self, order: ControlRequest, client: Client, reason: str) -> None:
        value = math.nan if order.value is None else order.value / order.point.wire_scale
        self._witness.command(Taken(self.t, order.point.name, value, str(client), reason))
        self._say(f"RTU {order.point.rtu} refuses a command over {client}: {reason}")

    def _on_broker(self, connected: bool) -> None:
        self._say(BROKER_NEWS[connected])

    def _say(self, text: str) -> None:
        self._witness.journal.write(self.t, "wire", text)
