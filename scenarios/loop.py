"""The way of one scan round the loop, which is the same under both clocks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from ..emulator.instruments import Instruments
from ..emulator.timeline import Happening
from ..grid.errors import InputError, RigError
from ..grid.points import Command
from ..grid.scans import Quality, Scan
from ..protocols.acquisition import Acquisition, Protocol
from ..protocols.field import Field
from ..protocols.mqtt.messages import Topics, encode
from .centre import Assessment, ControlCentre
from .journal import Entry, Journal
from .observation import Observation, Truth
from .plant_setup import Batch
from .scenario import Scenario
from .script import Script, describe
from .summary import Score

# The estimate goes out on MQTT at every scan, or less often where that would be over this many buses a second.
PUBLISHED_BUSES_PER_S = 5000


class Loop:
    """Everything but the plant and the clock. `to_plant` takes the commands that the RTUs accept."""

    def __init__(self, scenario: Scenario, topics: Topics, journal: Journal, to_plant: Callable[[Batch], None]) -> None:
        plan, points = scenario.plan, scenario.points
        self.scenario, self.journal, self._topics, self._to_plant = scenario, journal, topics, to_plant
        self.script, self.score = Script.of(scenario), Score(scenario)
        self.field = Field(points, topics, self._operate, self._on_broker)
        self.acquisition = Acquisition(points, topics, scenario.protocols)
        try:
            self.centre = ControlCentre(scenario.grid, plan.estimator)
        except InputError as error:
            raise scenario.origin.error(("estimator",), error.cause) from None
        self._instruments = Instruments(points, plan.seed, plan.noise)
        self._publish_every = math.ceil(len(scenario.grid.buses) * plan.scans_per_s / PUBLISHED_BUSES_PER_S)
        self._seq, self._scan = 0, Scan(0.0, points, points.sigma, points.sigma, np.zeros(0, np.uint8))
        self.latest: Observation | None = None
        self.on_observation: Callable[[Observation], None] | None = None

    @property
    def t(self) -> float:
        """The time of the scan that the RTUs hold."""
        return self._scan.t

    def publish(self, truth: Truth, happenings: list[Happening]) -> None:
        """Read the meters and hand the scan to the RTUs."""
        self._instruments.faults += (faults := self.script.take_meter_faults())
        self.score.detection.expect(faults)
        self._seq, self._scan = truth.seq, self._instruments.read(truth.seq, truth.t, truth.values)
        self.publish_again()
        entries = [Entry(t, "scenario", text) for t, text in self.script.take_story(truth.t)]
        entries += [Entry(t, "plant", text) for t, text in happenings]
        for entry in sorted(entries, key=lambda entry: entry.t):
            self.journal.write(*entry)

    def publish_again(self, *, stale: bool = False) -> None:
        scan = (
            replace(self._scan, quality=np.full_like(self._scan.quality, Quality.STALE.value)) if stale else self._scan
        )
        self.field.publish(self._seq, scan, self.script.silent(self.t))

    def observe(self, truth: Truth, assessment: Assessment) -> None:
        """Score the control centre's work against the truth, and publish it."""
        seen = self.latest = Observation(truth, assessment)
        self.score.observe(seen)
        self.journal.observe(seen)
        mqtt, prefix = self.acquisition.mqtt, self._topics.prefix
        for finding in assessment.changed:
            mqtt.publish(f"{prefix}/findings", encode(asdict(finding)))
        if truth.seq % self._publish_every == 0:
            mqtt.publish(f"{prefix}/estimate", encode({"seq": truth.seq, **seen.estimate.to_json()}))
        if self.on_observation:
            self.on_observation(seen)

    async def send(self, commands: list[tuple[Command, Protocol | None]]) -> None:
        for command, via in commands:
            try:
                await self.acquisition.command(command, via)
            except RigError as error:
                self.journal.write(self.t, "wire", f"{describe(command)} failed: {error}")

    def _operate(self, command: Command, way: str) -> None:
        self._to_plant([(0.0, command)])
        self.journal.write(self.t, "wire", f"RTU {command.point.rtu} takes {describe(command)} over {way}")

    def _on_broker(self, connected: bool) -> None:
        self.journal.write(
            self.t, "wire", "the MQTT broker is back" if connected else "the MQTT broker is lost; trying again"
        )
