"""The RTUs: each is a Modbus unit and an MQTT publisher, and takes commands on both."""

from __future__ import annotations

from collections.abc import Callable, Collection

from ..grid.points import Points
from ..grid.scans import Scan
from .modbus.register_map import RegisterMap
from .modbus.responder import Responder
from .modbus.server import ModbusServer
from .mqtt.commands import CommandDesk
from .mqtt.connection import Connection
from .mqtt.messages import ScanCodec, Topics
from .reports import Operate


class Field:
    def __init__(
        self, points: Points, topics: Topics, operate: Operate, on_broker: Callable[[bool], None] | None = None
    ) -> None:
        self.layout = RegisterMap(points)
        self._responder = Responder(self.layout, operate)
        self._codec, self._desk = ScanCodec(points, topics), CommandDesk(points, topics, operate)
        self._silent: Collection[str] = points.rtus
        self.modbus = ModbusServer(self._responder)
        self.mqtt = Connection([topics.of_all("command")], self._on_command, on_broker)

    def publish(self, seq: int, scan: Scan, silent: Collection[str] = ()) -> None:
        """The `silent` RTUs publish nothing, and answer nothing until the next scan."""
        self._silent, wire = silent, scan.points.to_wire(scan.values)
        self._responder.update(seq, scan.t, wire, scan.quality, silent)
        for message in self._codec.encode(seq, scan.t, wire, scan.quality, silent):
            self.mqtt.publish(*message)

    async def close(self) -> None:
        self.modbus.close()
        await self.mqtt.close()

    def _on_command(self, topic: str, payload: bytes) -> None:
        if reply := self._desk.answer(topic, payload, self._silent):
            self.mqtt.publish(*reply)
