"""The RTUs in Modbus: each is a unit behind a TCP gateway, and optionally on a serial line."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from ....grid.telemetry.points import Point
from ...interfaces import Outstation, OutstationContext
from ...outstation.process_image import ProcessImage
from ...outstation.sequence_of_events import SoeRecord
from ...transport.listeners import endpoint, free_port
from .. import USUAL_PORT
from ..maps.builtin import RegisterMap
from ..maps.custom import UserMap
from ..maps.listing import unit_addresses
from ..serial_framing import SerialSettings
from .responder import Responder
from .serial_server import SerialServer
from .tcp_server import ModbusServer


class ModbusOutstation(Outstation):
    """Serves the user's register map if the run has one, and else the built-in map."""

    def __init__(self, context: OutstationContext) -> None:
        wire = context.wire
        self._options = options = wire.options
        self._access = options.access
        self._serial_settings = SerialSettings.parse(options.serial) if options.serial else None
        self._serial_server: SerialServer | None = None
        self.layout = wire.register_map or RegisterMap(wire.points)
        self.responder = Responder(
            self.layout, context.commands, context.link_faults, context.handshake, lockstep=options.lockstep
        )
        self.server = ModbusServer(self.responder, self._access, options.speed)
        if options.modbus_port:  # a port that is taken is reported now, and not after the kernels have compiled
            free_port("Modbus", options.modbus_port, USUAL_PORT, self.layout.ports, self._access.host)

    async def open(self) -> None:
        if self._serial_settings:
            self.open_serial(self._serial_settings)
        await self.server.open(self._options.modbus_port)

    def open_serial(self, settings: SerialSettings) -> None:
        self._serial_server = SerialServer(self.responder, settings, self.server.speed)

    def publish(self, image: ProcessImage, silent: Collection[str], events: Sequence[SoeRecord]) -> None:
        self.responder.update(image, silent, events)

    async def close(self) -> None:
        self.server.close()
        if self._serial_server:
            await self._serial_server.close()

    @property
    def ports(self) -> range:
        return range(self.server.port, self.server.port + self.layout.ports)

    def connection_hint(self, example: Point) -> list[str]:
        ports = self.ports
        where = f"  Modbus TCP at {endpoint(self._access.host, ports[0])}"
        if len(ports) > 1:
            where += f" (and up to port {ports[-1]})"
        if isinstance(self.layout, UserMap):
            return [f"{where}, with the {len(self.layout.entries)} entries of your map."]
        cells = unit_addresses(self.layout.units[example.rtu])[example.name]
        register = f"-a {cells['modbus_unit']} -r {cells['modbus_address']}"
        return [
            f"{where}. This reads {example.name} in {example.wire_unit}:",
            f"    mbpoll -1 -0 -B -t 3:float {register} -p {ports[0]} {self._access.local_client_host}",
        ]

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._access.writers:
            notes.append(f"Modbus writes are taken only from {', '.join(map(str, self._access.writers))}.")
        elif not self._access.is_loopback:
            notes.append("Modbus is read-only on this address, unless --allow-write names who may write.")
        if self._serial_settings:
            notes.append(f"Modbus RTU on {self._serial_settings}.")
        return notes

    def set_speed(self, speed: float) -> None:
        self.server.speed = speed
        if self._serial_server:
            self._serial_server.speed = speed
