"""The parts of a run, less the plant and the clock."""

from __future__ import annotations

from collections.abc import Callable, Container

from ...protocols.outstation.commands import Client
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..schedule.event_queue import EventQueue
from ..scoring.run_log import Entry
from ..under_test.programs import Device
from .checkpoint import checkpoint_of
from .clocks.plant_setup import Batch
from .connections import Connections, new_wire
from .control_side import ControlSide
from .field_side import FieldSide
from .observer import Observer


class RunParts:
    """The field side and the control side, either of which may be absent, with what they share.

    `to_plant` takes the commands that the RTUs accept.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        on_entry: Callable[[Entry], None] | None,
        to_plant: Callable[[Batch], None],
    ) -> None:
        self._scenario = scenario
        self.event_queue = EventQueue.of(scenario, options.respond)
        self.observer = Observer(scenario, options.part != "plant", on_entry)
        self.wire = new_wire(scenario, options, self._log_wire)
        self.devices: list[Device] = []
        self.field_side: FieldSide | None = None
        self.control_side: ControlSide | None = None
        if options.part != "ems":
            self.field_side = FieldSide(
                scenario,
                options,
                wire=self.wire,
                event_queue=self.event_queue,
                observer=self.observer,
                to_plant=to_plant,
            )
        rtus = self.field_side.rtus if self.field_side else None
        if options.part != "plant":
            self.control_side = ControlSide(
                scenario,
                options,
                wire=self.wire,
                event_queue=self.event_queue,
                observer=self.observer,
                outstations=rtus.outstations if rtus else {},
            )
        self.connections = Connections(self.wire, rtus, self.control_side.front_end if self.control_side else None)

    async def send_due(self, t: float) -> list[str]:
        """Send the commands that are due, and return what went wrong.

        With no control centre, the scenario's commands act on the plant directly.
        """
        due = self.event_queue.take_commands(t)
        if self.control_side:
            return await self.control_side.send(due)
        assert self.field_side is not None
        for scheduled in due:
            self.field_side.operate(scheduled.command, Client("no wire", "the scenario"))
        return []

    def checkpoint(self) -> Callable[[], None]:
        """Save every part, and return a function that restores them. No scan may be under way at either time."""
        observer = self.observer
        centre = self.control_side.centre if self.control_side else None
        copied: list[object] = [self.event_queue, observer.score, observer.log]
        if self.field_side:
            copied += [self.field_side.instruments, self.field_side.rtus.link_faults]
        if centre:
            copied += [centre.alarms, centre.scheduler]
        if centre and centre.uncommanded:
            copied.append(centre.uncommanded)
        constants = (observer, self._scenario.grid, self._scenario.centre_grid, self._scenario.points)
        restorers = [checkpoint_of(copied, constants)]
        restorers += [part.checkpoint() for part in (observer, self.field_side, self.control_side) if part]

        def restore() -> None:
            still_running = centre.scheduler.busy if centre else set()
            for restorer in restorers:
                restorer()
            if centre:
                centre.scheduler.reset_after_rewind(still_running)

        return restore

    def check_devices(self, awaited: Container[object] = ()) -> None:
        """Raise if a program under test has failed, or has ended while it is `awaited`."""
        for device in self.devices:
            device.check(needed=device.number in awaited)

    def _log_wire(self, text: str) -> None:
        last_scan = self.field_side.scan if self.field_side else self.observer.now
        self.observer.log.write(last_scan.t if last_scan else 0.0, "wire", text)
