"""The parts of a run, less the plant and the clock. Either side may be absent."""

from __future__ import annotations

from collections.abc import Callable, Container

from ...protocols.master.front_end import Protocol
from ...protocols.outstation.commands import Client
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..schedule.event_queue import EventQueue
from ..scoring.run_log import Entry
from ..under_test.programs import Device
from .checkpoint import checkpoint_of
from .clocks.plant_setup import Batch
from .control_side import ControlSide
from .field_side import FieldSide
from .observer import Observer


class RunParts:
    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        on_entry: Callable[[Entry], None] | None,
        to_plant: Callable[[Batch], None],
    ) -> None:
        self.script, self.witness = (
            EventQueue.of(scenario, options.respond),
            Observer(scenario, options.part != "plant", on_entry),
        )
        self._constants = scenario.grid, scenario.points
        shared = scenario, options, self.script, self.witness
        self.side = FieldSide(*shared, to_plant) if options.part != "ems" else None
        self.protocols = _protocols(scenario, options)
        self.control = ControlSide(*shared, self.protocols) if options.part != "plant" else None
        self.devices: list[Device] = []

    async def send_due(self, t: float) -> list[str]:
        """Returns what went wrong. With no control centre, the scenario's commands act on the plant directly."""
        sendings = self.script.take_commands(t)
        if self.control:
            return await self.control.send(sendings)
        assert self.side is not None
        for sending in sendings:
            self.side.operate(sending.command, Client("no wire", "the scenario"))
        return []

    def keep(self) -> Callable[[], None]:
        """What is returned puts every part back as it is now. No scan may be under way at either time."""
        witness, side, control = self.witness, self.side, self.control
        parts: list[object] = [self.script, witness.score, witness.journal]
        parts += [side.instruments, side.field.links] if side else []
        parts += filter(None, (control.centre.alarms, control.centre.board, control.centre.switches)) if control else []
        restorers = [
            checkpoint_of(parts, (witness, *self._constants)),
            *(p.keep() for p in (witness, side, control) if p),
        ]

        def restore() -> None:
            still_out = control.centre.board.busy if control else set()
            for each in restorers:
                each()
            if control:
                control.centre.board.start_over(still_out)

        return restore

    def check_devices(self, awaited: Container[object] = ()) -> None:
        for device in self.devices:
            device.check(needed=device.number in awaited)


def _protocols(scenario: Scenario, options: Options) -> dict[str, Protocol]:
    """How the control centre reads each RTU.

    Beside the plant it needs whole scans, which a user's map need not give. Alone, it takes the way that it was given.
    """
    stated, plan = scenario.protocols, scenario.plan
    if options.part != "ems":
        return dict.fromkeys(stated, "mqtt") if scenario.map else stated
    if scenario.map:
        return dict.fromkeys(stated, "modbus")
    if plan.protocol != "mixed" or plan.rtus:
        return stated
    polls = options.modbus_port or options.rtu_host or options.serial or not (options.broker or options.mqtt_port)
    return dict.fromkeys(stated, "modbus" if polls else "mqtt")
