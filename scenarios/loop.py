"""The way of one scan round the loop, which is the same under both clocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..emulator.instruments import Instruments
from ..emulator.timeline import Happening
from ..estimator.estimate import Estimate
from ..grid.errors import InputError, RigError, unknown
from ..grid.points import Command
from ..grid.scans import Quality, Scan
from ..monitor.board import MonitorSettings
from ..monitor.contingencies import listed
from ..monitor.live import Report
from ..monitor.transfer.program import need_extra
from ..protocols.acquisition import Acquisition, Protocol
from ..protocols.field import Field
from ..protocols.mqtt.messages import Topics
from .centre import RULES, ControlCentre
from .desk import Desk
from .events import Redispatch
from .journal import Entry, Journal
from .observation import Observation, Truth
from .plant_setup import Batch
from .scenario import Scenario
from .script import Script, describe
from .summary import Score


class Loop:
    """Everything but the plant and the clock. `to_plant` takes the commands that the RTUs accept."""

    def __init__(
        self, scenario: Scenario, topics: Topics, journal: Journal, to_plant: Callable[[Batch], None], assessing: bool
    ) -> None:
        plan, points = scenario.plan, scenario.points
        self.scenario, self.journal, self._to_plant = scenario, journal, to_plant
        self.script, self.score = Script.of(scenario), Score(scenario)
        self.field = Field(points, topics, self._operate, self._on_broker)
        self.acquisition = Acquisition(points, topics, scenario.protocols)
        self.periods = _checked_periods(scenario) if assessing else {}
        for kind in plan.alarms.keys() - RULES.keys():
            raise scenario.origin.error(("alarms", kind), unknown("finding", kind, RULES))
        try:
            self.centre = ControlCentre(scenario.grid, plan.estimator, self.periods, plan.alarms)
        except InputError as error:
            raise scenario.origin.error(("estimator",), error.cause) from None
        self._instruments = Instruments(points, plan.seed, plan.noise)
        self._desk = Desk(self.centre, self.acquisition, topics, plan.scans_per_s)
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

    def observe(self, truth: Truth, scan: Scan, estimate: Estimate, reports: Sequence[Report]) -> None:
        """Let the control centre conclude, score its work against the truth, and publish it."""
        for event in self.script.take_handlings(scan.t):
            self.centre.handle(scan.t, event)
        seen = self.latest = Observation(truth, self.centre.assess(scan, estimate, reports))
        for report in reports:
            self.script.follow(report, self.scenario.points)
        self.score.observe(seen)
        self.journal.observe(seen)
        self._desk.publish(truth.seq, seen.centre)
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


def _checked_periods(scenario: Scenario) -> dict[str, float]:
    """What is wrong in the contingencies, or cannot run, is said before anything starts."""
    periods = (scenario.plan.monitor or MonitorSettings()).periods(scenario.grid)
    listed(scenario.grid)
    if "transfer" in periods:
        need_extra()
    for k, event in enumerate(scenario.plan.events):
        if isinstance(event, Redispatch) and "redispatch" not in periods:
            raise scenario.origin.error(("events", k, "do"), "it needs `redispatch` among what the monitor assesses")
    return periods
