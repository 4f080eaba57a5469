"""The RTUs: each is a Modbus unit and an MQTT publisher, and takes commands on both."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Scan
from ..modbus.maps.builtin import RegisterMap
from ..modbus.maps.custom import UserMap
from ..modbus.outstation.responder import Responder
from ..modbus.outstation.serial_server import SerialServer
from ..modbus.outstation.tcp_server import ModbusServer
from ..modbus.serial_framing import SerialSettings
from ..mqtt.messages import Topics
from ..mqtt.outstation import MqttOutstation
from ..transport.access import Access
from ..transport.link_faults import LinkFaults
from .commands import CommandProcessor
from .handshake import Handshake
from .process_image import ProcessImage
from .sequence_of_events import Change, SequenceOfEvents


@dataclass(frozen=True, kw_only=True)
class RtuSetup:
    """`speed` is None in lockstep, in which so many outside `devices` take their turn."""

    topics: Topics = field(default_factory=Topics)
    access: Access = field(default_factory=Access)
    links: LinkFaults = field(default_factory=LinkFaults)
    map: UserMap | None = None
    speed: float | None = 1.0
    devices: int = 0


class Rtus:
    def __init__(
        self, points: Points, gate: CommandProcessor, setup: RtuSetup, on_broker: Callable[[bool], None] | None = None
    ) -> None:
        self.layout, self.links, self.handshake = (
            setup.map or RegisterMap(points),
            setup.links,
            Handshake(setup.devices),
        )
        self._gate, self._log, self._speed = gate, SequenceOfEvents(points), setup.speed or 1.0
        self.responder = Responder(self.layout, gate, self.links, self.handshake, lockstep=setup.speed is None)
        self.modbus = ModbusServer(self.responder, setup.access, self._speed)
        self.publisher = MqttOutstation(points, setup.topics, gate, self.links, self.handshake, setup.speed, on_broker)
        self.mqtt = self.publisher.connection
        self._serial: SerialServer | None = None

    def publish(
        self, seq: int, scan: Scan, silent: Collection[str] = (), stamped: Iterable[Change] = (), stale: bool = False
    ) -> list[Change]:
        """The `silent` RTUs publish nothing, and answer nothing until the next scan. Returns the events logged."""
        image = ProcessImage(seq, scan.t, scan.points.to_wire(scan.values), scan.quality, stale)
        self._gate.t, changes = scan.t, self._log.changes(image, stamped)
        self.links.move_to(scan.t)
        self.responder.update(image, silent, changes)
        self.publisher.publish(image, silent, changes)
        return changes

    def set_speed(self, speed: float) -> None:
        self._speed = self.modbus.speed = self.publisher.speed = speed
        if self._serial:
            self._serial.speed = speed

    def open_serial(self, settings: SerialSettings) -> None:
        self._serial = SerialServer(self.responder, settings, self._speed)

    async def close(self) -> None:
        self.modbus.close()
        if self._serial:
            await self._serial.close()
        await self.mqtt.close()
