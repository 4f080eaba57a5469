"""The RTUs of a run: one process image and one sequence of events, served by an outstation for each protocol."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.points import Point, PointChange
from ...grid.telemetry.scans import Scan
from ..interfaces import Outstation, OutstationContext
from ..registry import PROTOCOLS
from ..transport.link_faults import LinkFaults
from ..wire import Wire
from .commands import CommandProcessor
from .handshake import Handshake
from .process_image import ProcessImage
from .sequence_of_events import SequenceOfEvents, SoeRecord


class Rtus:
    """Hands each scan to every outstation. In lockstep, so many outside `devices` take their turn by the handshake."""

    def __init__(self, wire: Wire, commands: CommandProcessor, link_faults: LinkFaults, devices: int = 0) -> None:
        self._wire = wire
        self._commands = commands
        self._events = SequenceOfEvents(wire.points)
        self.link_faults = link_faults
        self.handshake = Handshake(devices)
        self.outstations: dict[str, Outstation] = {}
        context = OutstationContext(wire=wire, commands=commands, link_faults=link_faults, handshake=self.handshake)
        for name in wire.protocols:
            if new_outstation := PROTOCOLS[name].outstation:
                self.outstations[name] = new_outstation(context)

    @property
    def notes(self) -> list[str]:
        return [note for outstation in self.outstations.values() for note in outstation.notes]

    async def open(self) -> None:
        for outstation in self.outstations.values():
            await outstation.open()

    async def close(self) -> None:
        for outstation in self.outstations.values():
            await outstation.close()

    def publish(
        self,
        seq: int,
        scan: Scan,
        silent: Collection[str] = (),
        stamped: Iterable[PointChange] = (),
        stale: bool = False,
    ) -> list[SoeRecord]:
        """Serve a scan and the changes that the plant has `stamped` since the last, and return the events logged.

        The `silent` RTUs publish nothing, and answer nothing until the next scan.
        """
        image = ProcessImage(seq, scan.t, scan.points.to_wire(scan.values), scan.quality, stale)
        events = self._events.new_records(image, stamped)
        self._commands.t = scan.t
        self.link_faults.advance_to(scan.t)
        for outstation in self.outstations.values():
            outstation.publish(image, silent, events)
        return events

    def set_speed(self, speed: float) -> None:
        for outstation in self.outstations.values():
            outstation.set_speed(speed)

    def report_refusal(self, t: float, point: Point, reason: str) -> None:
        for outstation in self.outstations.values():
            outstation.report_refusal(t, point, reason)

    def announce_turn(self) -> None:
        for outstation in self.outstations.values():
            outstation.announce_turn()

    def connection_hints(self) -> list[str]:
        """Return the lines that tell a user how to read a voltage by each protocol."""
        points = self._wire.points
        voltages = points.of(Kind.V) if len(points.of(Kind.V)) else points.of(Kind.V_SET)
        example = points[voltages[0]]
        return [line for outstation in self.outstations.values() for line in outstation.connection_hint(example)]

    def device_settings(self) -> dict[str, object]:
        """Return what a program under test needs: `NAME_host` and `NAME_port` for each protocol, and any more."""
        settings: dict[str, object] = {}
        for name, outstation in self.outstations.items():
            settings[f"{name}_host"] = self._wire.options.access.local_client_host
            settings[f"{name}_port"] = outstation.ports[0]
            settings |= outstation.device_settings()
        return settings
